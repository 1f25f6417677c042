import { randomBytes } from 'node:crypto';
import {
  type ClientCapabilities,
  CodeLensRefreshRequest,
  type Connection,
  type Diagnostic,
  type InitializeParams,
  InlayHintRefreshRequest,
  MessageType,
  type Position,
  ShowMessageNotification,
  type TextEdit,
  type WorkDoneProgressServerReporter
} from 'vscode-languageserver';
import { errorInfo } from '../protocol';
import type { ToEditor } from './extensions';

type Level = 'Info' | 'Warning' | 'Error';

/** Some editors show a message in one line, and cut off what does not fit. */
const LINE = 100;

/** The editor at the other end. Nothing here fails if it has gone, or lacks a feature. */
export class Editor {
  /** Whose text ours is, to the Jupyter server. The page shows it. */
  readonly client: string;
  readonly can: ClientCapabilities;
  /** Whether it takes the notifications of `extensions.ts`. */
  readonly extended: boolean;
  /** By topic, the messages that still hold. */
  private readonly said = new Map<string, Set<string>>();

  constructor(
    private readonly connection: Connection,
    { clientInfo, capabilities }: InitializeParams
  ) {
    const name = clientInfo?.name?.slice(0, 64) || 'editor';
    this.client = `${name}-${randomBytes(3).toString('hex')}`;
    this.can = capabilities ?? {};
    this.extended = !!(this.can.experimental as { jupyterBridge?: unknown })?.jupyterBridge;
  }

  /** In one line: a second would make some editors wait for a key. It holds until `topic` is forgotten. */
  say(level: Level, text: string, topic?: string): void {
    const message = withoutLinks(text.trim().replace(/\s*[\r\n]\s*/g, ' '));
    if (topic) this.said.set(topic, (this.said.get(topic) ?? new Set<string>()).add(message));
    const params = { type: MessageType[level] as MessageType, message };
    void attempt(() => this.connection.sendNotification(ShowMessageNotification.type, params));
  }

  /** Say nothing more on this `topic` until it is forgotten. */
  sayOnce(topic: string, level: Level, text: string): void {
    if (!this.said.has(topic)) this.say(level, text, topic);
  }

  forget(topic: string): void {
    for (const message of this.said.get(topic) ?? [])
      this.notify('jupyter-bridge/dismiss', { message });
    this.said.delete(topic);
  }

  /** An error's cause and its fix. The fix comes first where the end might be cut off. */
  explain(error: unknown): string {
    const { message, hint } = errorInfo(error);
    const isCut = !this.extended && message.length + hint.length >= LINE;
    return isCut ? `${hint} (${message})` : `${message} ${hint}`;
  }

  notify<Method extends keyof ToEditor>(method: Method, params: ToEditor[Method]): void {
    if (this.extended) void attempt(() => this.connection.sendNotification(method, params));
  }

  publish(uri: string, diagnostics: Diagnostic[]): void {
    void attempt(() => this.connection.sendDiagnostics({ uri, diagnostics }));
  }

  refreshLenses(): void {
    if (this.can.workspace?.codeLens?.refreshSupport) {
      void attempt(() => this.connection.sendRequest(CodeLensRefreshRequest.type));
    }
  }

  refreshHints(): void {
    if (this.can.textDocument?.inlayHint && this.can.workspace?.inlayHint?.refreshSupport) {
      void attempt(() => this.connection.sendRequest(InlayHintRefreshRequest.type));
    }
  }

  moveCursor(uri: string, position: Position): void {
    if (this.can.window?.showDocument?.support) {
      const selection = { start: position, end: position };
      void attempt(() => this.connection.window.showDocument({ uri, selection, takeFocus: true }));
    }
  }

  /** With the version, an editor can refuse edits that the user's typing has overtaken. */
  async applyEdits(
    uri: string,
    version: number,
    edits: TextEdit[],
    label: string
  ): Promise<boolean> {
    const edit = this.can.workspace?.workspaceEdit?.documentChanges
      ? { documentChanges: [{ textDocument: { uri, version }, edits }] }
      : { changes: { [uri]: edits } };
    const params = { label, edit };
    return !!(await attempt(() => this.connection.workspace.applyEdit(params)))?.applied;
  }

  createProgress(): Promise<WorkDoneProgressServerReporter | undefined> {
    return attempt(() => this.connection.window.createWorkDoneProgress());
  }
}

/** VS Code makes a link of `[text](command:name)`, and a message may quote a cell's output. */
function withoutLinks(text: string): string {
  return text.replace(/\]\((?=[a-z]+:)/gi, '] (');
}

async function attempt<T>(send: () => Promise<T>): Promise<T | undefined> {
  try {
    return await send();
  } catch {
    return undefined;
  }
}
