/** Which of the editor's documents are notebooks. */

import type { TextDocument } from 'vscode-languageserver-textdocument';
import { checkedFormat } from '../../client/fs/notebooks';
import { BridgeError } from '../../protocol';
import { hasMarkers } from '../../script';
import type { Editor } from '../editor';
import { Pacer } from '../pacer';
import { TextBuffer } from './buffer';
import { OpenNotebook, type Remains } from './notebook';
import { fileOfUri } from '../../client/platform';

interface Entry {
  buffer: TextBuffer;
  /** Set by its first marker, or by a command, and kept while the user retypes everything. */
  notebook?: OpenNotebook;
  /** Looks for a marker in a plain script, now and then. */
  looking: Pacer;
  /** The version that last had none. */
  plain?: number;
}

const LOOK_MS = 200;
const RELOAD_MS = 2000;

export class OpenNotebooks {
  private readonly entries = new Map<string, Entry>();
  /** By URI, of the notebooks that have just closed. */
  private readonly remains = new Map<string, Remains>();
  /** The URI of the notebook that the user touched last. */
  latest?: string;

  constructor(
    private readonly editor: Editor,
    /** The Jupyter server that the user named, if any. */
    private readonly server: string | undefined
  ) {}

  opened(document: TextDocument): void {
    const { uri } = document;
    const file = scriptFile(uri);
    this.closed(uri);
    if (!file) return;
    const look = () => void this.use(uri);
    const looking = new Pacer(LOOK_MS, look, () => undefined);
    this.entries.set(uri, { buffer: new TextBuffer(document, file), looking });
    look();
  }

  changed(uri: string): void {
    const entry = this.entries.get(uri);
    entry?.buffer.changed();
    if (entry?.notebook) {
      this.latest = uri;
      entry.notebook.changed();
    } else {
      entry?.looking.request();
    }
  }

  saved(uri: string): void {
    const own = this.use(uri);
    own?.saved();
    // It may be a module of theirs. What fails here fails again before a run, and is then told.
    const byFolder = new Map(
      this.all().map(each => [each.subscription.hosted?.server.connection?.folder, each])
    );
    if (!own) for (const { mirror } of byFolder.values()) mirror.carry().catch(() => undefined);
  }

  closed(uri: string): void {
    const notebook = this.entries.get(uri)?.notebook;
    this.entries.delete(uri);
    if (this.latest === uri) this.latest = this.all().at(-1)?.buffer.uri;
    if (!notebook) return;
    const remains = notebook.close();
    const forget = () => this.remains.get(uri) === remains && this.remains.delete(uri);
    this.remains.set(uri, remains);
    void remains.withdrawn.then(() => setTimeout(forget, RELOAD_MS));
  }

  async closeAll(): Promise<void> {
    for (const uri of this.entries.keys()) this.closed(uri);
    await Promise.all([...this.remains.values()].map(({ withdrawn }) => withdrawn));
  }

  all(): OpenNotebook[] {
    return [...this.entries.values()].flatMap(({ notebook }) => notebook ?? []);
  }

  /** Undefined for anything but a notebook that can be read, about which we keep quiet. */
  find(uri: string): OpenNotebook | undefined {
    const entry = this.entries.get(uri);
    if (!entry) return undefined;
    const { snapshot } = entry.buffer;
    if (!entry.notebook && entry.plain === snapshot.version) return undefined;
    try {
      if (hasMarkers(snapshot.script) || entry.notebook) return this.notebookOf(entry);
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
    }
    entry.plain = snapshot.version;
    return undefined;
  }

  /** As `find`, for what the user does. An editor asks for lenses and the like by itself. */
  use(uri: string): OpenNotebook | undefined {
    const notebook = this.find(uri);
    if (notebook) this.latest = uri;
    return notebook;
  }

  /** For a command: any script is a notebook once the user treats it as one. */
  require(uri: string): OpenNotebook {
    const entry = this.entries.get(uri);
    if (!entry) {
      const hint = 'Open a script such as a .py file, and save it once if it is new.';
      throw new BridgeError('not_found', `${uri} is not a script that is open here.`, hint);
    }
    this.latest = uri;
    return this.notebookOf(entry);
  }

  private notebookOf(entry: Entry): OpenNotebook {
    const earlier = this.remains.get(entry.buffer.uri);
    return (entry.notebook ??= new OpenNotebook(entry.buffer, this.editor, this.server, earlier));
  }
}

/** Null for an unnamed buffer, a diff's other side, an `.ipynb` and the like. */
function scriptFile(uri: string): string | null {
  try {
    const file = fileOfUri(uri);
    return file && !checkedFormat(file).holdsOutputs ? file : null;
  } catch {
    return null;
  }
}
