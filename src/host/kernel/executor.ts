import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { UUID } from '@lumino/coreutils';
import { BridgeError, type Guard, type QueuedCell, type ServerMethods } from '../../protocol';
import type { Displays } from '../outputs/displays';
import type { OutputReplayer } from '../outputs/replayer';
import type { Outbox } from '../rpc/client';
import type { Surface } from '../surface';
import { byRequest, Dispatcher, type DispatcherOwner } from './dispatcher';
import type { Instruction } from './instructions';
import type { Prompts } from './prompts';
import { parentId, reportReply, send } from './requests';

export type CellPlace = Omit<QueuedCell, 'msg_id' | 'source'>;

type Report = Omit<Parameters<ServerMethods['queued']>[0], 'path' | 'kernel' | 'guarded'>;

export interface ExecutorOwner extends DispatcherOwner {
  readonly surface: Surface;
  readonly outbox: Outbox;
  readonly replayer: OutputReplayer;
  readonly displays: Displays;
  readonly prompts: Prompts;
  /** Describe cells that the user ran in a tab. */
  placesOf(ids: readonly string[]): [CellPlace, Instruction][];
  /** Messages of these cells, or of any, may be missing. */
  recover(ids?: readonly string[]): void;
  statesChanged(): void;
}

/** An execute request that left through this host's kernel connection. */
export interface Request {
  readonly id: string;
  readonly msgId: string;
  readonly source: string;
}

const OUTPUT_TYPES = new Set(['stream', 'display_data', 'execute_result', 'error', 'clear_output']);
const CONFIRM_MS = 15_000;
/** A kernel that is running a cell will not answer, but the server may know. */
const RUNNING_MS = 500;
const FLOOD = /^IOPub (data|message) rate exceeded\./;

/** Tells the recorder which request belongs to which cell, as the kernel's messages do not. */
export class Executor {
  private kernel: Kernel.IKernelConnection | null = null;
  private connected = false;
  private dispatcher: Dispatcher | null = null;
  private announced: Promise<unknown> | null = null;
  /** The cell of each request that has not ended. */
  private readonly cells = new Map<string, string>();
  private unreported: Request[] = [];
  /** The server's name for the kernel's process; null if there is none, undefined until known. */
  process: string | null | undefined;

  constructor(private readonly owner: ExecutorOwner) {}

  /** Call when the surface's kernel may be another, and when the server has forgotten it. */
  kernelChanged(): void {
    const { kernel } = this.owner.surface;
    if (kernel !== this.kernel) {
      this.listen('disconnect');
      if (this.kernel) this.owner.prompts.close(this.kernel);
      this.kernel = kernel;
      this.dispatcher?.dispose();
      this.dispatcher = kernel && new Dispatcher(kernel, this.owner);
      this.dispatcher?.dropped.connect((_, ids) => ids.forEach(id => this.ended(id)));
      this.listen('connect');
      this.connected = kernel?.connectionStatus === 'connected';
      this.lose();
    }
    this.announced = null;
    this.announce().catch(() => undefined); // Tried again before a run, which then reports it.
  }

  dispose(): void {
    if (this.kernel) this.owner.prompts.close(this.kernel);
    this.listen('disconnect');
    this.dispatcher?.dispose();
    this.kernel = null;
  }

  /** Resolves once the recorder hears the kernel. */
  announce(): Promise<unknown> {
    const { server, path } = this.owner;
    return (this.announced ??= server
      .call('kernel', { path, kernel: this.kernel?.id ?? null })
      .then(process => this.kernel && this.setProcess(process))
      .catch((error: unknown) => {
        this.announced = null;
        throw error;
      }));
  }

  setProcess(process: string | null): void {
    if (process === this.process) return;
    if (this.process !== undefined) this.dispatcher?.reset();
    if (this.process && this.kernel) this.owner.prompts.forget(this.kernel);
    this.process = process;
    this.owner.statesChanged();
  }

  /** Give the kernel time to confirm the guard, so that a run is sent whole at once. */
  async confirmGuard(isRunning: boolean): Promise<void> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const patience = isRunning ? RUNNING_MS : CONFIRM_MS;
    const waited = new Promise(resolve => (timer = setTimeout(resolve, patience)));
    await Promise.race([this.dispatcher?.confirm(), waited]);
    clearTimeout(timer);
  }

  /** Whether the recorder hears the kernel, and its guard is known. */
  get isReady(): boolean {
    return !!this.announced && !!this.process && !!this.guard;
  }

  get guard(): Guard | undefined {
    return this.dispatcher?.guard;
  }

  /**
   * Send what `runCells` or `runCode` gave, and report it. `instructions` are for `run.cells`. A
   * server of the first release names its folder for `cancelled` requests only here.
   */
  submit(run: Report, instructions: Instruction[], cancelled: string | null): Promise<unknown> {
    const [{ server, path }, kernel] = [this.owner, this.kernel!.id];
    this.dispatcher!.cancelled ??= cancelled;
    return this.dispatcher!.submit(byRequest(run.cells, instructions), guarded =>
      server.call('queued', { ...run, path, kernel, guarded })
    );
  }

  /** These requests of `runCells` are not to be sent. */
  drop(requests: readonly Request[]): void {
    this.dispatcher?.drop(requests.map(({ msgId }) => msgId));
  }

  /** Run cells through the surface, and give their requests. Blank cells have none. */
  runCells(ids: readonly string[], input: boolean): Request[] {
    this.liveKernel();
    this.report();
    this.owner.surface.run(ids, input);
    return this.unreported.splice(0);
  }

  /** Run code that is no cell, and give the id of its request. */
  runCode(code: string, silent: boolean, input: boolean): string {
    const kernel = this.liveKernel();
    const content = { code, store_history: !silent, allow_stdin: input, stop_on_error: false };
    return send(kernel, content);
  }

  liveKernel(): Kernel.IKernelConnection {
    if (this.kernel && this.kernel.status !== 'dead') return this.kernel;
    throw new BridgeError('kernel_dead', 'The kernel is not running.', 'Run the command again.');
  }

  private listen(verb: 'connect' | 'disconnect'): void {
    this.kernel?.anyMessage[verb](this.onMessage, this);
    this.kernel?.iopubMessage[verb](this.onIOPub, this);
    this.kernel?.statusChanged[verb](this.onStatus, this);
    this.kernel?.connectionStatusChanged[verb](this.onConnection, this);
  }

  private onMessage(_: unknown, { msg, direction }: Kernel.IAnyMessageArgs): void {
    const { server, outbox, replayer, surface, prompts } = this.owner;
    const type = msg.header.msg_type;
    const cell = this.cells.get(parentId(msg));
    prompts.observe(this.kernel!, msg, cell ? { surface, cell } : undefined);
    if (direction === 'send') {
      const id = msg.metadata.cellId;
      if (type !== 'execute_request' || typeof id !== 'string') return;
      const { code } = (msg as KernelMessage.IExecuteRequestMsg).content;
      if (surface.hearsKernel) this.cells.set(msg.header.msg_id, id);
      replayer.sent(id, msg.header.msg_id, code);
      // "Run All" sends its cells in one go, and they make one run.
      if (!this.unreported.length) queueMicrotask(() => this.report());
      this.unreported.push({ id, msgId: msg.header.msg_id, source: code });
    } else if (type === 'execute_reply') {
      void outbox.send(() => reportReply(server, msg));
    }
  }

  /** Emitted after the surface has shown the message. */
  private onIOPub(_: unknown, msg: KernelMessage.IIOPubMessage): void {
    const { replayer, displays } = this.owner;
    const type = msg.header.msg_type;
    const msgId = parentId(msg);
    const id = this.cells.get(msgId);
    if (id === undefined || !replayer.hears(id, msgId)) return;
    // The server drops messages on a page's socket in a flood, and the recorder has them all.
    if (type === 'stream' && FLOOD.test((msg as KernelMessage.IStreamMsg).content.text))
      this.owner.recover([id]);
    else if (type === 'update_display_data') displays.update(type, msg.content);
    else if (OUTPUT_TYPES.has(type)) displays.note(id, type, msg.content);
    else if ((msg as KernelMessage.IStatusMsg).content.execution_state === 'idle')
      this.ended(msgId);
  }

  private ended(request: string): void {
    const [id, { replayer }] = [this.cells.get(request), this.owner];
    this.cells.delete(request);
    if (id !== undefined && replayer.hears(id, request)) replayer.heard(id);
  }

  private onStatus(_: unknown, status: Kernel.Status): void {
    if (status !== 'restarting' && status !== 'autorestarting' && status !== 'dead') return;
    this.dispatcher?.reset();
    this.lose();
  }

  private onConnection(_: unknown, status: Kernel.ConnectionStatus): void {
    // Requests made while it is down wait in the connection, and miss nothing.
    if (this.connected && status !== 'connected') {
      this.dispatcher?.retry();
      this.lose();
    }
    this.connected = status === 'connected';
    // A kernel that restarted may have other ports, which the recorder has to hear.
    if (this.connected) this.kernelChanged();
  }

  private lose(): void {
    if (!this.cells.size) return;
    this.cells.clear();
    this.owner.recover();
  }

  /** Report the cells that the user ran in a tab. */
  private report(): void {
    const requests = this.unreported.splice(0);
    if (!requests.length || !this.kernel) return;
    const { server, outbox } = this.owner;
    const places = this.owner.placesOf(requests.map(({ id }) => id));
    const cells = places.map(([cell, { may_raise }], at) => {
      return { ...cell, may_raise, source: requests[at].source, msg_id: requests[at].msgId };
    });
    const run = { run: UUID.uuid4(), kernel: this.kernel.id, client: null, cells, lines: {} };
    const instructions = places.map(([, instruction]) => instruction);
    void this.dispatcher!.submit(byRequest(cells, instructions), guarded =>
      outbox.send(() => server.call('queued', { ...run, path: this.owner.path, guarded }))
    );
  }
}
