import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { UUID } from '@lumino/coreutils';
import { BridgeError, type QueuedCell } from '../../protocol';
import type { Displays } from '../outputs/displays';
import type { OutputReplayer } from '../outputs/replayer';
import type { Outbox, ServerCalls } from '../rpc/client';
import type { Surface } from '../surface';
import type { Prompts } from './prompts';
import { parentId, reportReply, send } from './requests';
import type { ScriptSetup } from './script';

export type CellPlace = Omit<QueuedCell, 'msg_id' | 'source'>;

export interface ExecutorOwner {
  readonly path: string;
  readonly script: Pick<ScriptSetup, 'reset'>;
  readonly surface: Surface;
  readonly server: ServerCalls;
  readonly outbox: Outbox;
  readonly replayer: OutputReplayer;
  readonly displays: Displays;
  readonly prompts: Prompts;
  /** Describe cells that the user ran in a tab. */
  placesOf(ids: readonly string[]): CellPlace[];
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
const FLOOD = /^IOPub (data|message) rate exceeded\./;

/** Tells the recorder which request belongs to which cell, as the kernel's messages do not. */
export class Executor {
  private kernel: Kernel.IKernelConnection | null = null;
  private connected = false;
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
      if (this.kernel) this.owner.prompts.forget(this.kernel);
      this.kernel = kernel;
      this.listen('connect');
      this.connected = kernel?.connectionStatus === 'connected';
      this.lose();
    }
    this.owner.script.reset();
    this.announced = null;
    this.announce().catch(() => undefined); // Tried again before a run, which then reports it.
  }

  dispose(): void {
    if (this.kernel) this.owner.prompts.forget(this.kernel);
    this.listen('disconnect');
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
    if (this.process !== undefined) this.owner.script.reset();
    if (this.process && this.kernel) this.owner.prompts.forget(this.kernel);
    this.process = process;
    this.owner.statesChanged();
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
    prompts.observe(this.kernel!, msg, cell ? value => surface.answer(cell, value) : undefined);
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
      outbox.send(() => reportReply(server, msg));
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
    else if ((msg as KernelMessage.IStatusMsg).content.execution_state === 'idle') {
      this.cells.delete(msgId);
      replayer.heard(id);
    }
  }

  private onStatus(_: unknown, status: Kernel.Status): void {
    if (status === 'idle' || status === 'busy') return;
    this.owner.script.reset();
    if (status === 'restarting' || status === 'dead') this.lose();
  }

  private onConnection(_: unknown, status: Kernel.ConnectionStatus): void {
    // Requests made while it is down wait in the connection, and miss nothing.
    if (this.connected && status !== 'connected') this.lose();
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
    const cells = this.owner.placesOf(requests.map(({ id }) => id)).map((cell, at) => ({
      ...cell,
      source: requests[at].source,
      msg_id: requests[at].msgId
    }));
    const run = { run: UUID.uuid4(), kernel: this.kernel.id, client: null, cells, lines: {} };
    outbox.send(() => server.call('queued', { ...run, path: this.owner.path }));
  }
}
