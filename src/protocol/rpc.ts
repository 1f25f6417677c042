/**
 * The WebSocket between a host and the server, at `API_PREFIX + 'host'`. Either side calls the
 * other. Each handles messages in the order they came. A host and a server may be of different
 * releases, so names here never change, and whatever is added is optional.
 */

import type {
  AskRequest,
  CompleteReply,
  Cursor,
  Difference,
  ExecuteReply,
  ExecuteRequest,
  HostKind,
  InspectReply,
  PathRequest,
  Prompt,
  QueuedCell,
  RestartRequest,
  Run,
  RunEvent,
  Selection,
  StatesReply,
  ViewRequest
} from './api';
import type { ErrorInfo } from './errors';
import type {
  FilesReply,
  FilesRequest,
  Interpreter,
  InterpreterRequest,
  PythonWish,
  ReadSettings
} from './project';
import type { Archive, ResultContent, ResultInfo } from './results';

/** Raised whenever a host and a server of different versions could misunderstand each other. */
export const RPC_VERSION = 1;

/** A call with an `id` gets one reply; a call without gets none. */
export type Frame =
  | { id?: number; method: string; params: unknown }
  | { id: number; result: unknown }
  | { id: number; error: ErrorInfo };

/**
 * Tornado closes a socket on a message over 10 MiB, so a host cuts a longer frame's JSON into
 * messages of this many characters and starts each but the last with `+`, and the last with `.`.
 */
export const PART_LENGTH = 1 << 20;

/** A tab may run a granted command only if the grant came this soon after its claim. */
export const GRANT_MS = 5000;

/** The file as the server read it. */
export interface FileEvent {
  kind: 'file';
  /** Null if there is no file. */
  revision: string | null;
  /**
   * Base64; null if there is no file or `error` says why it cannot be had. A well-formed
   * `.ipynb` comes without outputs and execution counts, which can be very large.
   */
  bytes: string | null;
  writable: boolean;
  error?: ErrorInfo;
  /** They hold for clients' texts too. When they change, the event comes again. */
  settings?: ReadSettings;
  /** If a host's `save` wrote this version, the `note` of that call. */
  note?: unknown;
}

/** What the server writes into a notebook's journal, which every host applies in order. */
export type JournalEvent =
  | FileEvent
  /** A client's text; null stands for the file as of the last `file` event. It `runs` next. */
  | { kind: 'sync'; client: string; text: string | null; sequence?: number; runs?: boolean }
  | { kind: 'discard'; client: string }
  /** What a host published. */
  | { kind: 'host'; host: string; data: unknown }
  /** What was last given to `keep`. It follows the first `file` event of a new journal. */
  | { kind: 'kept'; data: unknown };

export interface Attachment {
  /** The last checkpoint, or the accepted seed; null for the empty state. */
  state: string | null;
  /** Everything since, up to date with the file. Later events come as `event` calls. */
  events: JournalEvent[];
  /** Names the journal. It changes when the server restarts or forgets the notebook. */
  journal: string;
  /** Whether `state` is the caller's seed. */
  seeded: boolean;
  /** The file's absolute path, if the contents manager keeps it on disk. */
  file: string | null;
  lease: boolean;
  /** The names of the clients that listen to the notebook's events. */
  editors: string[];
}

/**
 * What a kernel has confirmed. With `chain` it runs no cell after one that failed. With `full` it
 * also sees which requests the server has cancelled.
 */
export type Guard = 'none' | 'chain' | 'full';

/** A prompt, and the execute request that waits at it. */
export type Waiting = { msg_id: string } & Omit<Prompt, 'cell'>;

/** What a host calls on the server. */
export interface ServerMethods {
  /** First on each socket. A second socket with the same `host` replaces the first. */
  hello(params: {
    /** @schema {"description": "1 to 256 characters", "minLength": 1, "maxLength": 256} */
    host: string;
    kind: HostKind;
    version: number;
    focused: boolean;
    /** It heeds `args`, `set` and `python`, which a host of the first release would pass over. */
    parameters?: boolean;
    /** It takes frames as differences, and `execute` with an `interpreter`. */
    quick?: boolean;
  }): { quick: boolean } | null;
  focus(params: object): void;
  /**
   * Join a notebook's journal. `seed`, the state of a host that was attached before, is taken
   * as the start of a journal to which no host has been attached yet.
   */
  attach(params: { path: string; seed?: string }): Attachment;
  detach(params: { path: string }): void;
  /** Append a `host` event, which comes back to the caller too. */
  publish(params: { path: string; data: unknown }): void;
  /** Pass something to the notebook's other hosts, outside the journal. */
  relay(params: { path: string; data: unknown }): void;
  /** Hold a little data across server restarts, privately; null deletes it. */
  keep(params: { path: string; data: unknown }): void;
  /**
   * Write the file if it still has `revision`, else fail with `conflict`. Either way the `file`
   * event for what is now on disk is sent before the reply. `ran` says that the file is an `.ipynb`
   * whose only changes are outputs from the user's own kernel.
   */
  save(params: {
    path: string;
    bytes: string;
    revision: string | null;
    note: unknown;
    ran?: boolean;
  }): void;
  /** Look at the file now; any `file` event is sent before the reply. */
  refresh(params: { path: string }): void;
  /** The file was renamed through Jupyter: its journal, hosts and runs follow it. */
  move(params: { path: string; to: string; outputs?: { from: string; to: string } }): void;
  /** Name the notebook's kernel, and `listen` to it. */
  kernel(params: { path: string; kernel: string | null }): string | null;
  /** The reply names the kernel's process, and comes once the recorder hears that kernel. */
  listen(params: { path: string; kernel: string }): string | null;
  /**
   * Ask for the guard of the kernel's present process, or tell what a host has `found`. A cancelled
   * request gets a file in `cancelled`, named by its id.
   */
  guard(params: { path: string; kernel: string; found?: Guard }): {
    guard: Guard | null;
    cancelled: string;
  };
  /** For a reported request that is not sent yet. Replies, when all before it have ended, whether to. */
  turn(params: { path: string; msg_id: string }): boolean;
  /** The user is about to interrupt the kernel, so no cell that has yet to start may. */
  halt(params: { kernel: string }): void;
  /** Apply the rule for which Python runs. With `build`, the reply waits until that can start. */
  interpreter(
    params: InterpreterRequest & PythonWish & { remember?: boolean; build?: boolean }
  ): Interpreter;
  /** Also watch these, in place of those before, and call `files` when the answer changes. */
  files(params: FilesRequest): FilesReply;
  /** For hosts of the first release: the kernelspec for the environment of the file's project. */
  environment(params: { path: string }): string | null;
  /** Tell the notebook's clients that its cells' states have changed. */
  restated(params: { path: string }): void;
  /** Ask leave to carry out a command. It is given to one host, once, while the client waits. */
  claim(params: { command: string }): boolean;
  /** Report execute requests that were just sent. Their output may have come already. */
  queued(params: {
    path: string;
    /** @schema {"description": "1 to 256 characters", "minLength": 1, "maxLength": 256} */
    run: string;
    kernel: string;
    client: string | null;
    /** A schema would take seconds over the longest run. @schema {"items": {}} */
    cells: QueuedCell[];
    lines: Record<string, number>;
    silent?: boolean;
    /** The server shuts the kernel down when the run ends. */
    fresh?: boolean;
    /** A request that is cancelled before its turn will not run. */
    guarded?: boolean;
  }): void;
  /** Report an execute reply, which settles a cell whose last iopub messages went missing. */
  replied(params: {
    msg_id: string;
    status: string;
    execution_count?: number | null;
    /** Some kernels give an error, or the pages of their help, only in the reply. */
    error?: { ename: string; evalue: string; traceback: string[] };
    pages?: Record<string, unknown>[];
  }): void;
  /** Report that a cell waits in `input()`. */
  prompted(params: Waiting): void;
  answered(params: { msg_id: string }): void;
  /**
   * Read the output file (trusted cells marked as the contents manager would), and after the
   * reply get `run` calls: first every run that is unfinished or not yet stored, from its start
   * and oldest first, then all that happens. For a run that a tab reports after this call
   * `message` events are left out, since it hears the kernel itself. `own` says that the file is
   * ours rather than a declared pair; if damaged, it is set aside either way.
   *
   * A host that gives `inline` gets the `archive` instead, from a server that keeps one.
   */
  follow(params: { path: string; outputs: string | null; own: boolean; inline?: number }): {
    notebook: unknown;
    archive?: Archive;
    /** By id: of the current results, those with displays, and others up to `inline` bytes. */
    contents?: Record<string, ResultContent>;
    /** The user's settings say that outputs are not to be stored. */
    off?: boolean;
    /** Something other than a host has written the file since this host last asked for it. */
    replaced?: boolean;
    /** If there is no output file to tell of them: the runs that will not be replayed. */
    history?: Run[];
    warning?: ErrorInfo;
  };
  /**
   * Write the output file (`conflict` if another host holds the lease), and mark `runs` as
   * stored. With `outputs` null, any host may only mark them. If the file was `replaced`, neither
   * is done, and the host must `follow` first.
   */
  store(params: {
    path: string;
    outputs: string | null;
    own: boolean;
    notebook: unknown;
    runs: string[];
  }): 'replaced' | null;
  /** Add a result to the notebook's archive, or amend the one of this id. Null keeps its content. */
  result(params: { path: string; result: ResultInfo; content: ResultContent | null }): void;
  /** Null if the archive has no such result. */
  content(params: { path: string; id: string }): ResultContent | null;
  /**
   * As `store`, with the `notebook` of an `Archive`, from which the server derives the output file.
   * It was `replaced` if the archive is no longer at `epoch`. A cell whose result is `missing`
   * keeps the one that it had.
   */
  refer(params: {
    path: string;
    outputs: string;
    own: boolean;
    epoch: number;
    notebook: unknown;
    runs: string[];
  }): { replaced: boolean; missing: string[] };
  /** The outputs of these runs could not be stored, which their clients should hear. */
  unstored(params: { path: string; runs: string[]; problem: ErrorInfo }): void;
}

/** The text that a command's lines and indexes refer to; null for the file. */
export interface Origin {
  path: string;
  client: string;
  text: string | null;
}

/** What the server calls on a host. */
export interface HostMethods {
  event(params: { path: string; event: JournalEvent }): void;
  run(params: { path: string; run: string; event: RunEvent }): void;
  relay(params: { path: string; data: unknown }): void;
  lease(params: { path: string; held: boolean }): void;
  /** Something of the notebook could not be stored, or was set aside. */
  problem(params: { path: string; problem: ErrorInfo }): void;
  files(params: PathRequest & FilesReply): void;
  moved(params: { path: string; to: string }): void;
  editors(params: { path: string; editors: string[] }): void;
  /** The process of the notebook's kernel has ended, and this is the next, if any. */
  process(params: { path: string; process: string | null }): void;
  states(params: Origin & { process: string | null }): StatesReply['cells'];
  /** These two give null if the kernel is not idle. */
  complete(params: AskRequest): CompleteReply | null;
  inspect(params: AskRequest): InspectReply | null;
  /** These two are for tabs, and one of the first release lacks them. */
  cursor(params: PathRequest): Cursor | null;
  view(params: ViewRequest): boolean;
  /** The prompt at which the notebook's kernel now waits. A tab shows it, whoever sent the cell. */
  waiting(params: { path: string; prompt: Waiting | null }): void;
  /** Answer the prompt with this id. */
  answer(params: { path: string; id: string; value: string | null }): void;
  /** The state after every event sent before this call; it replaces them in the journal. */
  checkpoint(params: { path: string }): string;
  /** Confirm a sync, and show `line`. */
  synced(params: Origin & { line?: number }): Difference;
  /**
   * This command and those below are carried out only after a successful `claim`. `elsewhere`
   * means that a new host is about to attach.
   */
  open(params: Command & { path: string }): 'here' | 'elsewhere';
  /** Start the kernel if there is none, and wait until it answers. */
  prepare(params: Command & PathRequest & PythonWish): void;
  /** The host calls `queued` with this `run` before it replies. */
  execute(
    params: RunOrder &
      Pick<ExecuteRequest, 'code' | 'silent' | 'stale'> & {
        process: string | null;
        /** If the run must wait for others: where cancelled requests get a file named by their id. */
        cancelled: string | null;
        /**
         * Given in place of `prepare`, which saves three round trips. A host that does need that
         * fails with `no_kernel` before it claims.
         */
        interpreter?: Interpreter;
      }
  ): Difference & Pick<ExecuteReply, 'interpreter'>;
  /** As `execute`, in a new kernel. The host need not have the notebook open. */
  fresh(
    params: RunOrder &
      Pick<Attachment, 'file'> &
      Pick<FileEvent, 'bytes' | 'revision' | 'settings'> &
      PythonWish
  ): void;
  clear(params: Origin & Selection & Command): void;
  restart(params: Command & RestartRequest): void;
  shutdown(params: Command & PathRequest): void;
}

type RunOrder = Origin &
  Selection &
  Command &
  Pick<ExecuteRequest, 'input' | 'args' | 'set' | 'no_cache'> & { run: string };

interface Command {
  command: string;
}
