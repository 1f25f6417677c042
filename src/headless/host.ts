import type { ServerConnection } from '@jupyterlab/services';
import type { PartialJSONValue } from '@lumino/coreutils';
import type { Address } from '../client/http/address';
import { Host, type HostedNotebook } from '../host';
import { API_PREFIX, BridgeError, type ErrorInfo, explain } from '../protocol';
import { saveOutputs } from './notebook-file';
import { KernelSession } from './session';
import { HeadlessSurface } from './surface';
import { settingsFor, Socket } from './transport';

interface Opened {
  session: KernelSession;
  /** Resolves once the outputs so far are in their file, or cannot be. */
  store(): Promise<void>;
}

/** Holds notebooks for clients while no tab does. */
export class HeadlessHost {
  readonly host: Host;
  /** When a client last had a use for it. */
  usedAt = performance.now();
  private socket?: Socket;
  private readonly settings: ServerConnection.ISettings;
  private readonly opened = new Map<HostedNotebook, Opened>();

  constructor(
    private readonly address: Address,
    private readonly warn: (text: string) => void
  ) {
    this.settings = settingsFor(address);
    this.host = new Host({
      kind: 'headless',
      settings: this.settings,
      dial: () => (this.socket = new Socket(address, `${API_PREFIX}host`)),
      focused: () => false,
      followsCursor: () => false,
      used: () => (this.usedAt = performance.now()),
      open: async path => (await this.open(path), 'here'),
      moved: () => undefined
    });
    this.host.rpc.connect();
  }

  /** Why the last attempt to reach the server failed, if it did. */
  get failure(): unknown {
    return this.socket?.failure;
  }

  get isBusy(): boolean {
    const { notebooks, isolatedRuns } = this.host;
    return isolatedRuns > 0 || [...notebooks].some(({ staleness }) => staleness.isBusy);
  }

  /** Store what can be stored, and let go of every notebook. Their kernels live on. */
  async close(): Promise<void> {
    await Promise.all(Array.from(this.opened.values(), ({ store }) => store()));
    for (const notebook of this.opened.keys()) {
      this.remove(notebook);
    }
    this.socket?.close();
  }

  private remove(notebook: HostedNotebook): void {
    this.host.remove(notebook);
    this.opened.get(notebook)?.session.leave();
    this.opened.delete(notebook);
  }

  private async open(path: string): Promise<void> {
    const notebook = this.host.find(path) ?? this.add(path);
    try {
      await notebook.whenAttached();
      const { problem } = notebook.document.replica.confirmed.file;
      if (problem) throw BridgeError.from(problem);
      describe(notebook, notebook.document.file.metadata);
    } catch (error) {
      this.remove(notebook);
      throw error;
    }
  }

  /** The notebook starts empty, and the journal fills it. */
  private add(path: string): HostedNotebook {
    const { host, settings, address } = this;
    const session = new KernelSession({
      settings,
      path: () => notebook.path,
      changed: () => notebook.executor.kernelChanged(),
      language: () => notebook.languageInfo.name,
      described: metadata => describe(notebook, metadata)
    });
    const surface = new HeadlessSurface(session);
    let storing = Promise.resolve();
    const write = () =>
      notebook.format.holdsOutputs
        ? saveOutputs(notebook, surface, address)
        : notebook.outputs.flush();
    const fail = (error: unknown) => notebook.outputs.fail(notebook.replayer.storable(), error);
    const store = () => (storing = storing.then(write).catch(fail));
    const environment = {
      onServer: true,
      passive: true,
      storesOutputs: () => true,
      ranElsewhere: () => void session.joinRunning().catch(() => undefined),
      // At once, since whoever ran the cells may read the file next.
      outputsChanged: () => void store(),
      warn: (problem: ErrorInfo) => this.warn(explain(BridgeError.from(problem)))
    };
    const notebook: HostedNotebook = host.add({ path, surface, cells: [], environment });
    this.opened.set(notebook, { session, store });
    return notebook;
  }
}

function describe({ surface }: HostedNotebook, metadata: object): void {
  for (const [key, value] of Object.entries(metadata)) {
    surface.model.setMetadata(key, value as PartialJSONValue);
  }
}
