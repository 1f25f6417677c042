/** The language server: which handler takes which message. */

import type { Readable, Writable } from 'node:stream';
import {
  type CancellationToken,
  type Connection,
  type ServerCapabilities,
  type TextDocumentIdentifier,
  TextDocuments,
  TextDocumentSyncKind
} from 'vscode-languageserver';
import { TextDocument } from 'vscode-languageserver-textdocument';
import { version } from '../../package.json';
import { codeActions, commandIds, executeCommand } from './commands';
import { connect } from './connection';
import { Editor, explain } from './editor';
import type { FromEditor } from './extensions';
import { complete, hover, TRIGGERS } from './kernel';
import { codeLenses } from './lenses';
import type { Notebook, Surroundings } from './notebook';
import { Notebooks } from './notebooks';
import { documentSymbols, foldingRanges } from './outline';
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
  documentSymbolProvider: true,
  foldingRangeProvider: true,
  experimental: { jupyterBridge: { cursor: 'jupyter-bridge/cursor' } }
};

/** How long a last save and the withdrawal of unsaved text may take. */
const LEAVING_MS = 5000;

/** Serve until the editor goes or `stop` resolves, withdraw its unsaved text, and give the status. */
export async function serve(
  input: Readable,
  output: Writable,
  surroundings: Surroundings,
  stop: Promise<unknown>
): Promise<number> {
  const { connection, ended } = connect(input, output);
  let notebooks: Notebooks | undefined;
  const leave = () => atMost(LEAVING_MS, notebooks?.closeAll() ?? Promise.resolve());

  connection.onInitialize(params => {
    const editor = new Editor(connection, params);
    notebooks = new Notebooks(editor, surroundings);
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

function followDocuments(connection: Connection, notebooks: Notebooks): void {
  const documents = new TextDocuments(TextDocument);
  documents.onDidOpen(({ document }) => notebooks.opened(document));
  documents.onDidChangeContent(({ document }) => notebooks.changed(document.uri));
  documents.onDidSave(({ document }) => notebooks.use(document.uri)?.saved());
  documents.onDidClose(({ document }) => notebooks.closed(document.uri));
  documents.listen(connection);
}

function handle(connection: Connection, notebooks: Notebooks, editor: Editor): void {
  /** A handler that is only for notebooks. Other files get `otherwise`. */
  const only =
    <Params extends { textDocument: TextDocumentIdentifier }, Result, Otherwise>(
      handler: (notebook: Notebook, params: Params, token: CancellationToken) => Result,
      otherwise: Otherwise,
      by: 'find' | 'use' = 'find'
    ) =>
    (params: Params, token: CancellationToken): Result | Otherwise => {
      const notebook = notebooks[by](params.textDocument.uri);
      return notebook ? handler(notebook, params, token) : otherwise;
    };
  connection.onCodeAction(only(codeActions, [], 'use'));
  connection.onCodeLens(only(codeLenses, []));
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
  on('jupyter-bridge/cursor', ({ textDocument, position }) => {
    notebooks.use(textDocument.uri)?.follow(position.line);
  });
  on('jupyter-bridge/answer', ({ run, value = null }) => {
    for (const { runs } of notebooks.all()) {
      runs.answer(run, value).catch((error: unknown) => editor.say('Error', explain(error)));
    }
  });
}
