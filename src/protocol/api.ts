/**
 * The HTTP API that clients use. A `path` is relative to the server's root, with `/` between
 * its parts. Lines count from 1.
 */

import type { ErrorInfo } from './errors';
import type {
  CellFiles,
  FilesReply,
  FilesRequest,
  Interpreter,
  InterpreterRequest,
  PythonWish
} from './project';
import type { CompareReply, CompareRequest } from './transfer';

/** The prefix of every route, after the server's base URL. */
export const API_PREFIX = 'jupyter-bridge/v1/';

/** The routes that take a POST about one notebook, each from its body to its reply. */
export interface Commands {
  open(body: OpenRequest): OpenReply;
  sync(body: SyncRequest): SyncReply;
  execute(body: ExecuteRequest): ExecuteReply;
  clear(body: ClearRequest): OpenReply;
  states(body: StatesRequest): StatesReply;
  complete(body: AskRequest): CompleteReply;
  inspect(body: AskRequest): InspectReply;
  cursor(body: PathRequest): CursorReply;
  view(body: ViewRequest): OpenReply;
  interpreter(body: InterpreterRequest): Interpreter;
  files(body: FilesRequest): FilesReply;
  compare(body: CompareRequest): CompareReply;
  tickets(body: TicketRequest): TicketReply;
  interrupt(body: PathRequest): KernelReply;
  restart(body: RestartRequest): KernelReply;
  shutdown(body: PathRequest): KernelReply;
}

export type PathRequest = { path: string };
export type OpenRequest = PathRequest & { headless?: boolean };
export type RestartRequest = PathRequest & Pick<PythonWish, 'active' | 'progress'>;
export type OpenReply = { open: boolean };

/** `next` is a page of this server, from its base URL. */
export type TicketRequest = { next: string };
/** `GET sign-in?code=` signs a browser in and leads it there, once and within ten minutes. */
export type TicketReply = { code: string };

export interface Status {
  version: string;
  jupyter_server: string;
  /**
   * What it has that the first release lacks. `projects` is `interpreter`, `files` and their fields.
   * `travel` is `compare`, `file`, `tickets`, and the fields `unchanged`, `project` and `run`.
   * `desk` is `cursor` and `view`.
   */
  features?: string[];
  /** How many of the user's runs have not ended. */
  running?: number;
  /** The asking user's hosts, the one that would execute first. */
  hosts: { id: string; kind: HostKind; responsive: boolean }[];
  notebooks: {
    path: string;
    hosts: string[];
    /** `process` changes at a restart. */
    kernel: { id: string; name: string; state: string; process: string | null } | null;
  }[];
  /** Outputs that could not be stored, or were set aside, if there are any. */
  problems?: ErrorInfo[];
}

export type HostKind = 'tab' | 'headless';

export interface SyncRequest {
  path: string;
  /** The client's text, saved or not. Without it, the file on the server. */
  text?: string;
  /**
   * Whose text this is; `default` if absent.
   * @schema {"description": "1 to 256 characters", "minLength": 1, "maxLength": 256}
   */
  client?: string;
  /**
   * If given, a text whose number is not above this client's last one is ignored.
   * @schema {"description": "a number", "type": "number"}
   */
  sequence?: number;
  /** @schema {"description": "a line number, counted from 1", "minimum": 1} */
  line?: number;
  /** Withdraw this client's unsaved text. */
  discard?: boolean;
  /** A saved file in base64, written only if the server's copy still has `revision`. */
  bytes?: string;
  /** The SHA-256 of the file as last seen; null or absent if there was no file. */
  revision?: string | null;
  /** In place of `bytes`, if they are still those of `revision`. */
  unchanged?: boolean;
}

/** A cell that was changed both in the page and outside. Null stands for a deleted cell. */
export interface ConflictInfo {
  index: number;
  page: string | null;
  outside: string | null;
}

/** How the page stands to a client's text. */
export interface Difference {
  /** The conflicts that the user has not yet settled. */
  conflicts: ConflictInfo[];
  /** The page's cells, written into the client's text, if they differ from it. */
  text?: string;
}

export interface SyncReply extends Difference {
  /** Whether a host has the notebook open and applied the text. */
  open: boolean;
  /** The SHA-256 of the file on the server; null while there is no file. */
  revision: string | null;
}

export type Scope = 'all' | 'above' | 'below' | 'through';

/** Which cells to run. With nothing given, all of them. */
export interface Selection {
  /** @schema {"description": "a line number, counted from 1", "minimum": 1} */
  line?: number;
  /** Indexes, half-open ranges, names or ids. */
  cells?: (string | number)[];
  /** Widens `line` or `cells`: `above` leaves the cell out, `below` and `through` include it. */
  scope?: Scope;
}

export interface ExecuteRequest extends SyncRequest, Selection, PythonWish {
  /**
   * The id for the run, so that its events can be asked for at the same time.
   * @schema {"description": "32 hexadecimal digits", "pattern": "^[0-9a-f]{32}$"}
   */
  run?: string;
  /** The `token` of a `compare`. Nothing runs if the files no longer are as that found them. */
  project?: string;
  /** Run this instead of cells. */
  code?: string;
  /** Keep `code` out of the kernel's history and execution count. */
  silent?: boolean;
  /** Run only what it takes to make the chosen cells fresh. */
  stale?: boolean;
  /** Run in a throwaway kernel, and leave the notebook's kernel and outputs alone. */
  fresh?: boolean;
  /** The client answers `input()`, or lets it fail. Without it, a headless host lets it fail. */
  input?: boolean;
  /** Run cells with `cache=true`, rather than restore them. */
  no_cache?: boolean;
  /** What follows the script in `sys.argv`. */
  args?: string[];
  /** By name: text that replaces the value which the cell tagged `parameters` assigns. */
  set?: Record<string, string>;
}

/** Clears the outputs of the chosen cells, if a host has the notebook open. */
export type ClearRequest = SyncRequest & Selection;

export interface ExecuteReply extends SyncReply {
  run: string;
  cells: RunCell[];
  /** Set if the kernel is not the one that the rule now gives. */
  interpreter?: Interpreter;
}

export type CellStatus = 'queued' | 'running' | 'ok' | 'error' | 'aborted';

/** A code cell as it was sent to the kernel. Positions refer to the text of the command. */
export interface QueuedCell {
  /** Null, like `id` and `source_line`, for `code`. */
  index: number | null;
  id: string | null;
  name: string | null;
  source: string;
  /** The script line on which `source` starts. */
  source_line: number | null;
  /** The cell's id in the page. */
  key: string | null;
  /** The id of its execute request; null for a blank cell, which is `ok` without running. */
  msg_id: string | null;
  /** The names of the cells that its marker says it depends on. */
  deps?: readonly string[];
  /** The names that it reads, and that no cell above it defined when it was sent. */
  orphans?: readonly string[];
  /** It has the tag `raises-exception`, so it is `ok` even if it raises. */
  may_raise?: boolean;
  /** The values that replaced those which it assigns. */
  set?: Record<string, string>;
  /** `source` is not the caller's own: it holds edits from the page or another editor. */
  differs?: boolean;
}

export interface RunCell extends QueuedCell {
  status: CellStatus;
  execution_count: number | null;
  error?: { ename: string; evalue: string };
  /** Set once it has ended, if it used any. */
  files?: CellFiles;
  /** ISO 8601 times. */
  started?: string;
  ended?: string;
}

export type RunStatus = 'queued' | 'running' | 'ok' | 'error' | 'aborted' | 'kernel_dead';

export interface Run {
  id: string;
  path: string;
  /** Null for a run started in the page. */
  client: string | null;
  kernel: string;
  status: RunStatus;
  created: string;
  ended: string | null;
  cells: RunCell[];
  /** For tracebacks: the script line on which the code of each earlier execution count starts. */
  lines: Record<string, number>;
  /** Set if the outputs belong in no cell of the notebook, as its kernel was a throwaway one. */
  fresh?: boolean;
  /** Set for a run that is left out of the notebook's history. */
  silent?: boolean;
  /** Whether the notebook's output file has the outputs. Only in `GET runs`. */
  stored?: boolean;
  /** What could not be stored. Only in `GET runs/ID?stored`. */
  problems?: ErrorInfo[];
  /** Names the kernel's process, and so changes at a restart. */
  process?: string | null;
  /** Set while a cell waits in `input()`. */
  input?: Prompt;
}

export interface Prompt {
  id: string;
  /** A position in the run's `cells`. */
  cell: number;
  prompt: string;
  password: boolean;
  /** Whether a tab shows the prompt too. */
  page: boolean;
}

type CellProgress = 'status' | 'execution_count' | 'started' | 'ended' | 'files';

export type OutputMessageType =
  'stream' | 'display_data' | 'update_display_data' | 'execute_result' | 'error' | 'clear_output';

interface OutputMessage {
  cell: number;
  msg_type: OutputMessageType;
  content: Record<string, unknown>;
}

/**
 * One step of a run. The first is `queued` and the last is `end`. `cell` is a position in the
 * run's `cells`. As a server-sent event, its name is `type` and its id is a rising number.
 */
export type RunEvent =
  | { type: 'queued'; run: Run }
  | ({ type: 'cell'; cell: number } & Pick<RunCell, CellProgress>)
  /** An output is `added` if the server made it, to say why the cell failed. */
  | ({ type: 'message'; added?: boolean } & OutputMessage)
  /** What a thread of an earlier run printed while this cell ran. It is no output of this cell. */
  | ({ type: 'late' } & OutputMessage)
  | ({ type: 'input' } & Prompt)
  | { type: 'end'; run: Run };

/** The body of `POST runs/{id}/input`. Null is the end of input. */
export interface InputRequest {
  value: string | null;
  /** If given, only this prompt is answered. */
  id?: string;
}

/** What `GET events?path=&client=` tells of a notebook. It is not replayed after a gap. */
export type NotebookEvent =
  /** First, and at each change. `editors` are the `client` names of those who listen. */
  | { type: 'attached'; hosts: { id: string; kind: HostKind }[]; editors: string[] }
  /** The user changed something in a page, and has not saved it yet. */
  | { type: 'edited' }
  /** The file has changed. A `page` save is noticed always, others while a host is attached. */
  | { type: 'file'; revision: string | null; by: 'page' | 'outside' }
  /** A run was queued, or has ended. */
  | { type: 'run'; run: Run }
  | { type: 'cell'; run: string; cell: number; status: CellStatus; execution_count: number | null }
  /** What `POST states` gives may have changed, other than by a sync. */
  | { type: 'states' };

export type CellState =
  | 'never_run'
  | 'queued'
  | 'running'
  | 'fresh'
  | 'failed'
  | 'edited'
  | 'input_changed'
  | 'earlier_kernel';

/** How a code cell's output stands to the code. */
export interface CellStateInfo {
  state: CellState;
  /** Whether it has an output that is out of date. */
  stale: boolean;
  /**
   * With `input_changed`: the name, and the index of its cell, or null if none defines it now.
   * With `file`, the name is the path of a module or data, and the cell is one that will write it.
   */
  input?: { name: string; cell: number | null; file?: boolean };
  /** How long its last run took. @schema {"type": "number"} */
  seconds?: number;
}

/** `POST states` changes nothing: `text`, if given, should be the client's last sync. */
export type StatesRequest = Pick<SyncRequest, 'path' | 'text' | 'client'>;

export interface StatesReply {
  open: boolean;
  /** For each cell of the text; null for one that is not code, or is blank. Empty unless `open`. */
  cells: (CellStateInfo | null)[];
}

/** The body of `POST complete` and `POST inspect`. Offsets count UTF-16 code units. */
export interface AskRequest {
  path: string;
  code: string;
  /** @schema {"description": "an offset from 0", "minimum": 0} */
  cursor: number;
}

/** Without a host or an idle kernel, there are no matches, at once. */
export interface CompleteReply {
  matches: { text: string; type?: string }[];
  start: number;
  end: number;
}

/** Null if the kernel knows nothing, or there is no host or idle kernel. It may hold colours. */
export interface InspectReply {
  text: string | null;
}

/** The cell that the user last chose in a tab; null if they have chosen none. */
export interface CursorReply {
  cursor: Cursor | null;
}

export interface Cursor {
  /** Of `count` cells, as the user sees them. They may not be saved. */
  index: number;
  count: number;
  source: string;
  /** How long ago the user was last at work there. @schema {"type": "number"} */
  seconds: number;
}

/** Opens the kernel's data frame or array of this name in a tab's grid. */
export type ViewRequest = PathRequest & { name: string };

/** The reply of `interrupt`, `restart` and `shutdown`. A notebook with no kernel is `no_kernel`. */
export interface KernelReply {
  kernel: string;
}

export interface ErrorReply {
  error: ErrorInfo;
  /** With `conflict`: the server's copy. */
  revision?: string | null;
  bytes?: string | null;
  /**
   * With `conflict`: the revisions that the file has had since it was last written other than by a
   * save in the page, oldest first. The first release does not give them.
   */
  page_saves?: string[];
  /** With `conflict`: nothing was done, as the server lacks an earlier `body`, or `project` is outdated. */
  resend?: 'body' | 'project';
  /** With `no_host`: nothing was run, so the command may be sent again. */
  untaken?: boolean;
}
