import type { ServerConnection } from '@jupyterlab/services';
import { UUID } from '@lumino/coreutils';
import { BridgeError, type Cursor, GRANT_MS, type HostKind, RPC_VERSION } from '../protocol';
import { clear, confirmSync, execute, locate } from './commands';
import { wishOf } from './kernel/choice';
import { complete, inspect } from './kernel/introspection';
import { runIsolated } from './kernel/isolated';
import { Prompts } from './kernel/prompts';
import { HostedNotebook, type NotebookOptions } from './notebook';
import { type Handlers, RpcClient, type Socket } from './rpc/client';
import { toSnapshot } from './sync/journal';

export interface HostOptions {
  kind: HostKind;
  /** For Jupyter's own API. */
  settings: ServerConnection.ISettings;
  dial(): Socket;
  /** Whether to show the cell that a client's cursor is in. */
  followsCursor(): boolean;
  /** The cell that the user is on. Only a tab has these two. */
  cursor?(notebook: HostedNotebook): Cursor | null;
  /** Show a variable as a table. */
  view?(notebook: HostedNotebook, name: string): Promise<void>;
  /** Called at each command that a client sends. */
  used?(): void;
  focused(): boolean;
  /** Open a notebook and add it, bring it to the front, or start another host that opens it. */
  open(path: string): Promise<'here' | 'elsewhere'>;
  /** Another host renamed this notebook's file. */
  moved(notebook: HostedNotebook, to: string): void;
}

/** Holds open notebooks, and applies to them what the server relays. */
export class Host {
  readonly rpc: RpcClient;
  readonly notebooks = new Set<HostedNotebook>();
  readonly prompts: Prompts;
  /** How many runs in throwaway kernels are under way. */
  isolatedRuns = 0;

  constructor(private readonly options: HostOptions) {
    const host = UUID.uuid4();
    this.rpc = new RpcClient({
      dial: options.dial,
      handlers: this.handlers(),
      opened: () => {
        const { kind, focused } = options;
        const hello = { host, kind, version: RPC_VERSION, focused: focused() };
        this.rpc.call('hello', { ...hello, parameters: true, quick: true }).then(
          reply => (this.rpc.sendsDeltas = !!reply?.quick),
          () => undefined // Each later call fails for the same reason, and is reported.
        );
        for (const notebook of this.notebooks) void notebook.attach();
      },
      closed: () => this.notebooks.forEach(notebook => notebook.connectionLost())
    });
    this.prompts = new Prompts(this.rpc);
  }

  add(options: NotebookOptions): HostedNotebook {
    const notebook = new HostedNotebook(this.rpc, this.prompts, this.options.settings, options);
    this.notebooks.add(notebook);
    void notebook.attach();
    return notebook;
  }

  remove(notebook: HostedNotebook): void {
    if (this.notebooks.delete(notebook)) notebook.close();
  }

  find(path: string): HostedNotebook | undefined {
    return [...this.notebooks].find(notebook => notebook.path === path);
  }

  private handlers(): Handlers {
    return {
      event: ({ path, event }) => this.attached(path)?.document.receive(event),
      run: ({ path, run, event }) => this.attached(path)?.runEvent(run, event),
      relay: ({ path, data }) => this.attached(path)?.relayed(data),
      lease: ({ path, held }) => this.find(path)?.outputs.setLease(held),
      problem: ({ path, problem }) => this.find(path)?.outputs.warn(problem),
      files: ({ path, changed }) => this.find(path)?.staleness.files.take(changed),
      moved: async ({ path, to }) => {
        const notebook = this.find(path);
        if (!notebook) return;
        const renamed = notebook.renamed(to, true);
        this.options.moved(notebook, to);
        await renamed;
      },
      editors: ({ path, editors }) => this.find(path)?.setEditors(editors),
      process: ({ path, process }) => this.find(path)?.executor.setProcess(process),
      states: async params => {
        const notebook = this.get(params.path);
        await notebook.staleness.files.check();
        const { keys, version } = await locate(notebook, params);
        notebook.executor.setProcess(params.process);
        return notebook.staleness.cellStates(keys, version);
      },
      complete: params => complete(this.get(params.path).surface.kernel, params),
      inspect: params => inspect(this.get(params.path).surface.kernel, params),
      cursor: ({ path }) => this.options.cursor?.(this.get(path)) ?? null,
      view: async ({ path, name }) => {
        await this.options.view?.(this.get(path), name);
        return !!this.options.view;
      },
      waiting: ({ path, prompt }) => this.find(path)?.setWaiting(prompt),
      answer: ({ id, value }) => this.prompts.answer(id, value),
      checkpoint: ({ path }) => toSnapshot(this.get(path).document.replica.confirmed),
      synced: async params => {
        const notebook = this.get(params.path);
        const line = this.options.followsCursor() ? params.line : undefined;
        this.options.used?.();
        return confirmSync(notebook, await locate(notebook, params), line);
      },
      open: async ({ command, path }) => {
        await this.claim(command);
        const where = await this.options.open(path);
        if (where === 'here') await this.find(path)?.whenAttached();
        return where;
      },
      prepare: async ({ command, path, ...wish }) => {
        const notebook = this.get(path);
        await this.claim(command);
        await notebook.prepare(wishOf(wish));
        await notebook.executor.confirmGuard(notebook.staleness.isBusy);
      },
      execute: async params => {
        const notebook = this.get(params.path);
        if (params.interpreter && !notebook.isPrepared(params.interpreter))
          throw new BridgeError('no_kernel', 'The kernel is not ready.', 'Prepare it first.');
        const checkGrant = await this.claim(params.command);
        if (params.stale) await notebook.staleness.files.check();
        const located = await locate(notebook, params);
        checkGrant();
        return execute(notebook, located, params);
      },
      fresh: async params => {
        await this.claim(params.command);
        const { rpc: server, prompts } = this;
        const { ended } = await runIsolated(params, server, prompts, this.options.settings);
        this.isolatedRuns++;
        void ended.then(() => this.isolatedRuns--);
      },
      clear: async params => {
        const notebook = this.get(params.path);
        await this.claim(params.command);
        await clear(notebook, await locate(notebook, params), params);
      },
      restart: async ({ command, path, ...wish }) => {
        await this.claim(command);
        const notebook = this.get(path);
        if (!(await notebook.moveKernel(wishOf(wish)))) await notebook.surface.restartKernel();
      },
      shutdown: async ({ command, path }) => {
        await this.claim(command);
        await this.get(path).surface.shutdownKernel();
      }
    };
  }

  /**
   * A tab that was frozen wakes to commands that have gone elsewhere, or been given up. Throws if
   * this is one; so does the result, which is for use after further waiting.
   */
  private async claim(command: string): Promise<() => void> {
    this.options.used?.();
    const asked = Date.now();
    const granted = await this.rpc.call('claim', { command });
    const check = (): void => {
      if (granted && Date.now() - asked < GRANT_MS) return;
      throw new BridgeError('timeout', 'The tab answered too late.', 'Run the command again.');
    };
    check();
    return check;
  }

  private attached(path: string): HostedNotebook | undefined {
    const notebook = this.find(path);
    return notebook?.attached ? notebook : undefined;
  }

  private get(path: string): HostedNotebook {
    const notebook = this.attached(path);
    if (notebook) return notebook;
    throw new BridgeError('no_host', `${path} is not open in this tab.`, 'Run the command again.');
  }
}
