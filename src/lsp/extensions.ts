/**
 * What the language server adds to LSP. The plugins under `editors/` are built on this, and
 * `docs/editors.md` describes it. As everywhere in LSP, lines count from 0.
 */

import type { Position, Range, TextDocumentIdentifier } from 'vscode-languageserver';
import type { CellState } from '../protocol';

export const COMMAND_PREFIX = 'jupyter-bridge.';

export type CommandName =
  | 'runCell'
  | 'runAndAdvance'
  | 'runSelection'
  | 'runAbove'
  | 'runBelow'
  | 'runAll'
  | 'runStale'
  | 'runNeeded'
  | 'interrupt'
  | 'restart'
  | 'shutdown'
  | 'showCell'
  | 'keepLocal'
  | 'keepServer'
  | 'open'
  | 'restartAndRunAll'
  | 'insertAbove'
  | 'insertBelow'
  | 'splitCell'
  | 'mergeCells'
  | 'moveUp'
  | 'moveDown'
  | 'toCode'
  | 'toMarkdown'
  | 'toRaw'
  | 'clearCell'
  | 'clearAll'
  | 'goToFailed'
  | 'goToRunning'
  | 'listVariables'
  | 'viewVariable';

/** The `label` of the edits that bring what the page has saved, and so what the file holds. */
export const PAGE_SAVE = 'Saved in JupyterLab';

/** The one argument of every command. `range` is the cursor or the selection. */
export interface Place {
  uri: string;
  range?: Range;
}

/** `page` and `headless` say what holds the notebook open; with `closed`, nothing does. */
export type Connection = 'no_server' | 'closed' | 'headless' | 'page';

export interface CellStatus {
  /** The marker's line, if it has one. */
  start: number;
  /** The first line of its source. */
  body: number;
  /** Its last line. */
  end: number;
  state?: CellState;
  stale?: boolean;
  /** The state, its reason and the last duration, in words. */
  label?: string;
  /** The last line that it printed when this editor ran it, and the line to show that beside. */
  output?: { line: number; text: string };
}

export interface NotebookStatus {
  uri: string;
  /** The version of the document that `cells` describes. */
  version: number;
  connection: Connection;
  /** The connection and what the kernel is doing, in a few words. */
  summary: string;
  /** The server's address, or why there is none. */
  detail: string;
  cells: CellStatus[];
}

export interface Prompt {
  run: string;
  prompt: string;
  password: boolean;
}

/** The notifications that an editor may send. */
export interface FromEditor {
  /** The page follows, unless `follow` is false. */
  'jupyter-bridge/cursor': {
    textDocument: TextDocumentIdentifier;
    position: Position;
    follow?: boolean;
  };
  /** Answers `jupyter-bridge/input`. Null, or no value, is the end of input. */
  'jupyter-bridge/answer': { run: string; value?: string | null };
}

/** The notifications for an editor that has the capability `experimental.jupyterBridge`. */
export interface ToEditor {
  'jupyter-bridge/status': NotebookStatus;
  /** Whole lines that this editor's runs print, as they come. With `reveal`, the user asked for them. */
  'jupyter-bridge/output': { uri: string; text: string; reveal?: boolean };
  /** What a `window/showMessage` said no longer holds. */
  'jupyter-bridge/dismiss': { message: string };
  /** A cell has called `input()`, and no page shows the prompt. */
  'jupyter-bridge/input': Prompt;
  /** After an edit from the page, this version of the document is what its file holds. */
  'jupyter-bridge/unmodified': { uri: string; version: number };
}
