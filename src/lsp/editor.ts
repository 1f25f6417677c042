import { randomBytes } from 'node:crypto';
import {
  type ClientCapabilities,
  CodeLensRefreshRequest,
  type Connection,
  type Diagnostic,
  type InitializeParams,
  MessageType,
  type Position,
  ShowMessageNotification,
  type TextEdit,
  type WorkDoneProgressServerReporter
} from 'vscode-languageserver';
import type { ToEditor } from './extensions';

type Level = 'Info' | 'Warning' | 'Error';

/** The editor at the other end. Nothing here fails if it has gone, or lacks a feature. */
export class Editor {
  /** Whose text ours is, to the Jupyter server. The page shows it. */
  readonly client: string;
  readonly can: ClientCapabilities;
  /** Whether it takes the notifications of `extensions.ts`. */
  readonly extended: boolean;
  private readonly said = new Set<string>();

  constructor(
    private readonly connection: Connection,
    { clientInfo, capabilities }: InitializeParams
  ) {
    const name = clientInfo?.name?.slice(0, 64) || 'editor';
    this.client = `${name}-${randomBytes(3).toString('hex')}`;
    this.can = capabilities ?? {};
    this.extended = !!(this.can.experimental as { jupyterBridge?: unknown })?.jupyterBridge;
  }

  /** In one line: a second would make some editors wait for a key. */
  say(level: Level, text: string): void {
    const message = withoutLinks(text.trim().replace(/\s*[\r\n]\s*/g, ' '));
    const params = { type: MessageType[level] as MessageType, message };
    void attempt(() => this.connection.sendNotification(ShowMessageNotification.type, params));
  }

  /** Say nothing more on this `topic` until it is forgotten. */
  sayOnce(topic: string, level: Level, text: string): void {
    if (!this.said.has(topic)) {
      this.said.add(topic);
      this.say(level, text);
    }
  }

  forget(topic: string): void {
    this.said.delete(topic);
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

  moveCursor(uri: string, position: Position): void {
    if (this.can.window?.showDocument?.support) {
      const selection = { start: position, end: position };
      void attempt(() => this.connection.window.showDocument({ uri, selection, takeFocus: true }));
    }
  }

  /** With the version, an editor can refuse edits that the user's typing has overtaken. */
  async applyEdits(uri: string, version: number, edits: TextEdit[]): Promise<boolean> {
    const edit = this.can.workspace?.workspaceEdit?.documentChanges
      ? { documentChanges: [{ textDocument: { uri, version }, edits }] }
      : { changes: { [uri]: edits } };
    const params = { label: 'Saved in JupyterLab', edit };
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
