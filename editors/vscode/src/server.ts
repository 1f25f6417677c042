import * as vscode from 'vscode';
import {
  type ApplyWorkspaceEditParams,
  ExecuteCommandRequest,
  LanguageClient,
  type Middleware,
  ShowMessageNotification,
  State,
  type TextDocumentEdit
} from 'vscode-languageclient/node';
import {
  COMMAND_PREFIX,
  type CommandName,
  type FromEditor,
  PAGE_SAVE,
  type Place,
  type Prompt,
  type ToEditor
} from '../../../src/lsp/extensions';
import { Messages } from './messages';
import { findProgram } from './program';
import type { StatusItem } from './status';

const LANGUAGES = ['python', 'r', 'julia', 'markdown'];
/** These have a language only with another extension. */
const DOCUMENTS = '**/*.{qmd,Rmd,rmd,myst,mystnb,mnb}';
const RELOAD_MS = 1500;

const MIDDLEWARE: Middleware = {
  // Every line has actions, which would light the bulb for good.
  provideCodeActions: (document, range, context, token, next) =>
    context.triggerKind === vscode.CodeActionTriggerKind.Invoke
      ? next(document, range, context, token)
      : [],
  workspace: {
    async handleApplyEdit(params, next) {
      if (params.label === PAGE_SAVE) await reloadIfClean(params);
      return next(params, new vscode.CancellationTokenSource().token);
    }
  }
};

/** The language server, which is one process for the whole window. */
export class Server {
  private client?: LanguageClient;
  private followed = '';

  constructor(
    private readonly status: StatusItem,
    private readonly output: vscode.OutputChannel
  ) {}

  /** Undefined if there is no program. Many Python projects have none, so that is no error yet. */
  async start(): Promise<LanguageClient | undefined> {
    const client = (this.client ??= this.create());
    try {
      await client?.start();
      return client;
    } catch {
      // The client has told the user.
      this.client = undefined;
      return undefined;
    }
  }

  async stop(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    await client?.dispose().catch(() => undefined);
  }

  async restart(): Promise<void> {
    await this.stop();
    await this.start();
  }

  async execute(name: CommandName): Promise<void> {
    const editor = vscode.window.activeTextEditor;
    if (!editor) return void vscode.window.showErrorMessage('Open a script that has cells first.');
    const { document, selection } = editor;
    const client = await this.start();
    if (!client) return void reportMissing();
    const convert = client.code2ProtocolConverter;
    const { active } = selection;
    const range = name === 'runSelection' ? selection : new vscode.Range(active, active);
    const place: Place = { uri: convert.asUri(document.uri), range: convert.asRange(range) };
    const params = { command: COMMAND_PREFIX + name, arguments: [place] };
    await client.sendRequest(ExecuteCommandRequest.type, params);
  }

  moved({ document, selection }: vscode.TextEditor, follow: boolean): void {
    const [uri, { line }] = [document.uri.toString(), selection.active];
    if (this.followed === `${line} ${uri}`) return;
    this.followed = `${line} ${uri}`;
    this.notify('jupyter-bridge/cursor', {
      textDocument: { uri },
      position: { line, character: 0 },
      follow
    });
  }

  private create(): LanguageClient | undefined {
    const setting = vscode.workspace.getConfiguration('jupyterBridge').get('path', '');
    const folders = (vscode.workspace.workspaceFolders ?? []).map(({ uri }) => uri.fsPath);
    const command = findProgram(setting, folders);
    if (!command) return undefined;
    const client = new LanguageClient(
      'jupyterBridge',
      'Jupyter Bridge',
      { command, args: ['lsp'] },
      {
        documentSelector: [
          ...LANGUAGES.map(language => ({ scheme: 'file', language })),
          { scheme: 'file', pattern: DOCUMENTS }
        ],
        middleware: MIDDLEWARE
      }
    );
    client.registerFeature({
      fillClientCapabilities: can => (can.experimental = { jupyterBridge: true }),
      initialize: () => undefined,
      getState: () => ({ kind: 'static' }),
      clear: () => undefined
    });
    const on = <Method extends keyof ToEditor>(
      method: Method,
      handler: (params: ToEditor[Method]) => void
    ) => client.onNotification(method, handler);
    const messages = new Messages(this.output);
    client.onNotification(ShowMessageNotification.type, params => messages.show(params));
    on('jupyter-bridge/dismiss', ({ message }) => messages.dismiss(message));
    on('jupyter-bridge/status', status => this.status.update(status));
    on('jupyter-bridge/output', ({ text, reveal }) => {
      this.output.append(text);
      if (reveal) this.output.show(true);
    });
    on('jupyter-bridge/input', prompt => void this.ask(prompt));
    client.onDidChangeState(({ newState }) => {
      if (newState !== State.Stopped) return;
      this.status.clear();
      messages.clear();
    });
    return client;
  }

  private async ask({ run, prompt, password }: Prompt): Promise<void> {
    // As the title, since a `prompt` may hold links.
    const options = { title: prompt || 'input()', password, ignoreFocusOut: true };
    this.notify('jupyter-bridge/answer', { run, value: await vscode.window.showInputBox(options) });
  }

  private notify<Method extends keyof FromEditor>(
    method: Method,
    params: FromEditor[Method]
  ): void {
    // A server that has stopped has been reported by the client.
    this.client?.sendNotification(method, params).catch(() => undefined);
  }
}

/**
 * VS Code reloads a document that has no unsaved changes by itself, and an edit would mark it as
 * changed. After the reload, the edit is for an old version and is refused.
 */
async function reloadIfClean({ edit }: ApplyWorkspaceEditParams): Promise<void> {
  const { uri, version } = (edit.documentChanges![0] as TextDocumentEdit).textDocument;
  const document = vscode.workspace.textDocuments.find(other => other.uri.toString() === uri);
  if (!document || document.isDirty || document.version !== version) return;
  let listener: vscode.Disposable | undefined;
  await new Promise<void>(resolve => {
    setTimeout(resolve, RELOAD_MS);
    listener = vscode.workspace.onDidChangeTextDocument(
      () => document.version !== version && resolve()
    );
  });
  listener?.dispose();
}

async function reportMissing(): Promise<void> {
  const message =
    'Cannot start jupyter-bridge. Install the jupyterlab-bridge wheel, or set the path of its program.';
  if (await vscode.window.showErrorMessage(message, 'Open Settings')) {
    await vscode.commands.executeCommand('workbench.action.openSettings', 'jupyterBridge.path');
  }
}
