import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { PromiseDelegate } from '@lumino/coreutils';
import { Signal } from '@lumino/signaling';
import { errorInfo, type Guard, type QueuedCell, type ServerMethods } from '../../protocol';
import type { ServerCalls } from '../rpc/client';
import type { Instruction } from './instructions';
import { install, sendNames } from './programs';
import { holdRequests, REQUEST_KEY, transmit } from './requests';

/** What the guard in the kernel needs to know of a request. */
interface Link {
  /** It runs only if the request with this id has passed. */
  after?: string;
  /** It does not run if this folder has a file named by its id. */
  cancelled?: string;
}

interface Held {
  readonly message: KernelMessage.IExecuteRequestMsg;
  readonly future: { readonly isDisposed: boolean; dispose(): void };
}

export interface DispatcherOwner {
  readonly path: string;
  readonly server: ServerCalls;
  /** Whether the server can be told of a run now. */
  readonly attached: boolean;
}

const RETRY_MS = 500;
const HALT_MS = 2000;

/** A run's requests as `submit` takes them. Blank cells have none. */
export function byRequest(
  cells: readonly QueuedCell[],
  instructions: readonly Instruction[]
): Map<string, Instruction> {
  return new Map(cells.flatMap(({ msg_id }, at) => (msg_id ? [[msg_id, instructions[at]]] : [])));
}

/**
 * Stands between a kernel connection and whatever sends cells through it, so that no cell runs
 * after an error, a cancel or a restart. A kernel that has confirmed our guard gets a run's cells
 * at once, and a dropped connection strands none. Another gets each when the server says so.
 */
export class Dispatcher {
  /** Undefined until the kernel's present process has said. */
  guard: Guard | undefined;
  /** The server's folder for cancelled requests. */
  cancelled: string | null = null;
  /** Emitted with the ids of the rest of a run, which is not going to be sent. */
  readonly dropped = new Signal<this, readonly string[]>(this);
  private isPython = false;
  /** False for a server of the first release. */
  private serverGivesTurns = true;
  private readonly held = new Map<string, Held>();
  private asking: Promise<Guard> | null = null;
  private interrupted = new PromiseDelegate<null>();
  /** The runs that are not yet all sent, of which the last resolves this. */
  private backlog: Promise<void> | null = null;
  readonly dispose: () => void;

  constructor(
    private readonly kernel: Kernel.IKernelConnection,
    private readonly owner: DispatcherOwner
  ) {
    const release = holdRequests(
      kernel,
      // Without our server, the page's cells run as in any notebook.
      () => owner.attached || this.guard === 'full',
      (message, future) => this.held.set(message.header.msg_id, { message, future })
    );
    // JupyterLab's stop button. The running cell may catch the interrupt.
    const { interrupt } = kernel;
    kernel.interrupt = async () => {
      const halted = owner.server.call('halt', { kernel: kernel.id }).catch(() => undefined);
      await Promise.race([halted, new Promise(resolve => setTimeout(resolve, HALT_MS))]);
      return interrupt.call(kernel);
    };
    this.dispose = () => {
      release();
      kernel.interrupt = interrupt;
    };
  }

  /** Call when the kernel's process is another. */
  reset(): void {
    this.guard = undefined;
    this.retry();
  }

  /** Call when a reply may have been lost. */
  retry(): void {
    this.interrupted.resolve(null);
    this.interrupted = new PromiseDelegate();
  }

  /** Have the kernel confirm the guard, which waits for any cell that it is running. */
  async confirm(): Promise<Guard> {
    return this.guard ?? (this.asking ??= this.ask().finally(() => (this.asking = null)));
  }

  /** Send a run's requests, by id and in order. Resolves as `report` does, which tells the server. */
  submit(
    requests: ReadonlyMap<string, Instruction>,
    report: (guarded: boolean) => Promise<unknown>
  ): Promise<unknown> {
    const ids = [...requests.keys()].filter(id => this.held.has(id));
    const guarded =
      ids.length === requests.size && (this.serverGivesTurns || this.guard === 'full');
    if (this.guard === 'full' && !this.backlog) {
      ids.forEach((id, at) => this.send(id, requests.get(id)!, ids[at - 1]));
      return report(guarded);
    }
    const reported = report(guarded);
    const sent = Promise.all([this.backlog, reported.catch(() => undefined)])
      .then(() => this.pace(ids, requests))
      .finally(() => this.backlog === sent && (this.backlog = null));
    this.backlog = sent;
    return reported;
  }

  /** These requests will never be sent. */
  drop(ids: readonly string[]): void {
    for (const id of ids) {
      this.held.get(id)?.future.dispose();
      this.held.delete(id);
    }
    this.dropped.emit(ids);
  }

  private async pace(ids: string[], requests: ReadonlyMap<string, Instruction>): Promise<void> {
    const guard = ids.length ? await this.confirm() : 'none';
    for (const [at, id] of ids.entries()) {
      const waits = guard === 'none' || (guard === 'chain' && at === 0);
      // A restart disposes of every future.
      const may = waits ? await this.turn(id) : at > 0 || !this.held.get(id)!.future.isDisposed;
      if (!may || this.kernel.isDisposed) return this.drop(ids.slice(at));
      if (guard === 'none' && this.isPython && at === 0) sendNames(this.kernel, requests.get(id)!);
      this.send(id, requests.get(id)!, ids[at - 1]);
    }
  }

  private send(id: string, { code, ...instruction }: Instruction, after: string | undefined): void {
    const { content, metadata, ...message } = this.held.get(id)!.message;
    const link: Link = { after, cancelled: this.cancelled ?? undefined };
    this.held.delete(id);
    transmit(this.kernel, {
      ...message,
      content: { ...content, code: code ?? content.code },
      metadata: { ...metadata, [REQUEST_KEY]: { ...instruction, ...link } as never }
    });
  }

  private async turn(msg_id: string): Promise<boolean> {
    const { server } = this.owner;
    while (!this.kernel.isDisposed) {
      try {
        return await server.call('turn', { path: this.owner.path, msg_id });
      } catch (error) {
        if (errorInfo(error).code !== 'no_server') return !this.serverGivesTurns;
      }
      await new Promise(resolve => setTimeout(resolve, RETRY_MS));
    }
    return false;
  }

  private async ask(): Promise<Guard> {
    while (!this.kernel.isDisposed && this.kernel.status !== 'dead') {
      const { promise } = this.interrupted;
      const found = await Promise.race([promise, this.find().catch(() => promise)]);
      if (!found) continue;
      void this.callServer(found);
      return (this.guard = found);
    }
    return 'none';
  }

  /** The server remembers what any host has found, since a busy kernel could not say. */
  private async find(): Promise<Guard | null> {
    const { kernel } = this;
    const [known, spec] = await Promise.all([
      this.callServer(),
      kernel.spec.catch(() => undefined)
    ]);
    const language = spec?.language ?? (await kernel.info).language_info.name;
    this.isPython = /^python/i.test(language);
    this.cancelled = known?.cancelled ?? this.cancelled;
    return known?.guard ?? (this.isPython ? install(kernel, this.cancelled) : 'none');
  }

  private async callServer(found?: Guard): Promise<ReturnType<ServerMethods['guard']> | null> {
    const { server, path } = this.owner;
    try {
      return await server.call('guard', { path, kernel: this.kernel.id, found });
    } catch (error) {
      if (errorInfo(error).code === 'bad_request') this.serverGivesTurns = false;
      return null;
    }
  }
}
