/** The language server: which handler takes which message. */

import type { Readable, Writable } from 'node:stream';
import {
  type CancellationToken,
  type Connection,
  createConnection,
  type ServerCapabilities,
  type TextDocumentIdentifier,
  TextDocuments,
  TextDocumentSyncKind,
  type WatchDog
} from 'vscode-languageserver';
import {
  createProtocolConnection,
  StreamMessageReader,
  StreamMessageWriter
} from 'vscode-languageserver-protocol/node';
import { TextDocument } from 'vscode-languageserver-textdocument';
import { version } from '../../package.json';
import { isRunning } from '../client/servers/processes';
import type { OpenNotebook } from './documents/notebook';
import { OpenNotebooks } from './documents/notebooks';
import { Editor } from './editor';
import type { FromEditor } from './extensions';
import { codeActions, commandIds, executeCommand } from './features/commands';
import { complete, hover, TRIGGERS } from './features/introspection';
import { codeLenses } from './features/lenses';
import { documentSymbols, foldingRanges } from './features/outline';
import { atMost } from './pacer';

const CAPABILITIES: ServerCapabilities = {
  positionEncoding: 'utf-16',
  textDocumentSync: {
    openClose: true,
    change: TextDocumentSyncKind.Incremental,
    save: { includeText: false }
  },
  codeActionProvider: true,
  codeLensProvider: { resolveProvider: false },
  executeCommandProvider: { commands: commandIds },
  completionProvider: { triggerCharacters: TRIGGERS },
  hoverProvider: true,
  inlayHintProvider: true,
  documentSymbolProvider: true,
  foldingRangeProvider: true,
  experimental: { jupyterBridge: { cursor: 'jupyter-bridge/cursor' } }
};

/** How long a last save and the withdrawal of unsaved text may take. */
const LEAVING_MS = 5000;

export interface ServeOptions {
  /** The Jupyter server that the user named, if any. */
  server?: string;
  /** Whether to end with the editor's process. From WSL or a container, it cannot be seen. */
  watchEditor?: boolean;
}

/** Serve until the editor goes or `stop` resolves, withdraw its unsaved text, and give the status. */
export async function serve(
  input: Readable,
  output: Writable,
  { server, watchEditor = true }: ServeOptions,
  stop: Promise<unknown>
): Promise<number> {
  const { connection, ended } = connect(input, output, watchEditor);
  let notebooks: OpenNotebooks | undefined;
  const leave = () => atMost(LEAVING_MS, notebooks?.closeAll() ?? Promise.resolve());

  connection.onInitialize(params => {
    const editor = new Editor(connection, params);
    notebooks = new OpenNotebooks(editor, server);
    followDocuments(connection, notebooks);
    handle(connection, notebooks, editor);
    return { capabilities: CAPABILITIES, serverInfo: { name: 'jupyter-bridge', version } };
  });
  connection.onShutdown(leave);
  connection.listen();
  const status = await Promise.race([ended, stop.then(() => 0)]);
  await leave();
  return status;
}

function followDocuments(connection: Connection, notebooks: OpenNotebooks): void {
  const documents = new TextDocuments(TextDocument);
  documents.onDidOpen(({ document }) => notebooks.opened(document));
  documents.onDidChangeContent(({ document }) => notebooks.changed(document.uri));
  documents.onDidSave(({ document }) => notebooks.saved(document.uri));
  documents.onDidClose(({ document }) => notebooks.closed(document.uri));
  documents.listen(connection);
}

function handle(connection: Connection, notebooks: OpenNotebooks, editor: Editor): void {
  /** A handler that is only for notebooks. Other files get `otherwise`. */
  const only =
    <Params extends { textDocument: TextDocumentIdentifier }, Result, Otherwise>(
      handler: (notebook: OpenNotebook, params: Params, token: CancellationToken) => Result,
      otherwise: Otherwise,
      by: 'find' | 'use' = 'find'
    ) =>
    (params: Params, token: CancellationToken): Result | Otherwise => {
      const notebook = notebooks[by](params.textDocument.uri);
      return notebook ? handler(notebook, params, token) : otherwise;
    };
  connection.onCodeAction(only(codeActions, [], 'use'));
  connection.onCodeLens(only(codeLenses, []));
  connection.languages.inlayHint.on(only((n, params) => n.lastLines.hints(params), []));
  connection.onDocumentSymbol(only(documentSymbols, []));
  // With an empty list, an editor would give up folding by indentation.
  connection.onFoldingRanges(only(foldingRanges, null));
  connection.onCompletion(
    only((n, { position }, token) => complete(n, position, token), null, 'use')
  );
  connection.onHover(only((n, { position }, token) => hover(n, position, token), null, 'use'));
  connection.onExecuteCommand(params => executeCommand(notebooks, editor, params));

  const on = <Method extends keyof FromEditor>(
    method: Method,
    handler: (params: FromEditor[Method]) => void
  ) => connection.onNotification(method, handler);
  on('jupyter-bridge/cursor', ({ textDocument, position, follow = true }) => {
    const notebook = notebooks.use(textDocument.uri);
    notebook?.cursor.moved(position.line);
    if (follow) notebook?.follow(position.line);
  });
  on('jupyter-bridge/answer', ({ run, value = null }) => {
    for (const { runs } of notebooks.all()) {
      runs
        .answer(run, value)
        .catch((error: unknown) => editor.say('Error', editor.explain(error), 'command'));
    }
  });
}

const WATCH_MS = 3000;
/** The library hands over one message at each turn, so the last ones are still queued at the end. */
const DRAIN_MS = 50;

/**
 * `ended` gives the exit status once the editor has said `exit`, hung up or died. Nothing may import
 * `vscode-languageserver/node`, which ends the process on the spot in each of these cases.
 */
export function connect(
  input: Readable,
  output: Writable,
  watchEditor = true
): { connection: Connection; ended: Promise<number> } {
  let end!: (status: number) => void;
  const ended = new Promise<number>(resolve => (end = resolve));
  const watchDog: WatchDog = {
    shutdownReceived: false,
    exit: end,
    initialize: ({ processId }) => {
      // One that cannot be seen from the start is on another system.
      if (!watchEditor || !processId || !isRunning(processId)) return;
      const look = () => isRunning(processId) || setTimeout(end, DRAIN_MS, 1);
      setInterval(look, WATCH_MS).unref();
    }
  };
  const reader = new StreamMessageReader(input);
  reader.onClose(() => setTimeout(end, DRAIN_MS, 0));
  const connection = createConnection(
    logger => createProtocolConnection(reader, new StreamMessageWriter(output), logger),
    watchDog
  );
  return { connection, ended };
}
