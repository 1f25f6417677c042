/** Asking `jupyter_bridge/kernel/viewer.py`, only ever while its kernel has nothing else to do. */

import type { NotebookPanel } from '@jupyterlab/notebook';
import { type Kernel, KernelMessage } from '@jupyterlab/services';
import type { TranslationBundle } from '@jupyterlab/translation';
import { Signal } from '@lumino/signaling';
import type { HostedNotebook } from '../../host';

export interface Variable {
  name: string;
  type: string;
  shape?: (number | null)[];
  bytes?: number;
  value?: string;
  /** Whether the grid can show it. */
  table?: boolean;
}

export interface Listing {
  count: number;
  variables: Variable[];
}

export interface Sort {
  column: number;
  descending: boolean;
}

/** Ranges are half-open. To count `nulls` takes a pass over each column. */
export interface WindowQuestion {
  name: string;
  rows: [number, number];
  columns: [number, number];
  sort?: Sort;
  nulls?: boolean;
}

export interface Window {
  shape: [rows: number, columns: number];
  labels: (string | null)[];
  columns: { name: string; dtype: string; cells: (string | null)[]; nulls?: number }[];
}

export class Questions {
  /** Emitted when the kernel has become busy or free, or is another. */
  readonly changed = new Signal<this, void>(this);
  /** Rises whenever the variables may have changed. */
  generation = 0;
  private wasBusy = false;

  constructor(
    readonly panel: NotebookPanel,
    private readonly notebook: HostedNotebook,
    private readonly trans: TranslationBundle
  ) {
    const { sessionContext } = panel;
    const renew = () => {
      this.generation++;
      this.changed.emit();
    };
    const check = () => {
      if (this.wasBusy === this.isBusy) return;
      this.wasBusy = this.isBusy;
      this.changed.emit();
    };
    sessionContext.kernelChanged.connect(renew, panel);
    sessionContext.statusChanged.connect(
      (_, status) => (/^(idle|busy)$/.test(status) ? check() : renew()),
      panel
    );
    notebook.staleness.changed.connect(check, panel);
    sessionContext.iopubMessage.connect(
      (_, { header }) => header.msg_type === 'execute_input' && renew(),
      panel
    );
  }

  /** Between two cells of a run, the kernel is idle for a moment. */
  get isBusy(): boolean {
    return this.notebook.staleness.isBusy || (!!this.kernel && this.kernel.status !== 'idle');
  }

  list(): Promise<Listing> {
    return this.ask({});
  }

  window(question: WindowQuestion): Promise<Window> {
    return this.ask(question);
  }

  private get kernel(): Kernel.IKernelConnection | null {
    return this.panel.sessionContext.session?.kernel ?? null;
  }

  private async ask<Answer>(question: object): Promise<Answer> {
    const { trans, notebook } = this;
    do {
      while (this.isBusy) await this.nextChange();
      if (!this.kernel) throw new Error(trans.__('There is no kernel. Run a cell first.'));
      await notebook.executor.confirmGuard(false);
    } while (this.isBusy || !this.kernel);
    if (notebook.executor.guard === 'none' || !notebook.executor.guard)
      throw new Error(trans.__('Only IPython kernels can list their variables.'));
    return exchange(this.kernel, question, trans);
  }

  private nextChange(): Promise<void> {
    return new Promise(resolve => {
      const slot = () => (this.changed.disconnect(slot), resolve());
      this.changed.connect(slot);
    });
  }
}

function exchange<Answer>(
  kernel: Kernel.IKernelConnection,
  content: object,
  trans: TranslationBundle
): Promise<Answer> {
  const { clientId: session, username } = kernel;
  const options = {
    msgType: 'jupyter_bridge_question',
    channel: 'shell',
    session,
    username,
    content
  };
  const message = KernelMessage.createMessage<KernelMessage.IInfoRequestMsg>(options as never);
  const listener = {};
  return new Promise<Answer>((resolve, reject) => {
    let isAccepted = false;
    const lost = () => reject(new Error(trans.__('The kernel went away.')));
    kernel.iopubMessage.connect((_, { parent_header, content }) => {
      if ((parent_header as KernelMessage.IHeader).msg_id !== message.header.msg_id) return;
      const said = content as { accepted?: true; answer?: Answer; error?: string };
      isAccepted ||= !!said.accepted;
      if (said.answer) resolve(said.answer);
      else if (said.error) reject(new Error(said.error));
    }, listener);
    kernel.statusChanged.connect((_, status) => /^(idle|busy)$/.test(status) || lost(), listener);
    kernel.connectionStatusChanged.connect(lost, listener);
    kernel.disposed.connect(lost, listener);
    const tooOld = trans.__('An older Jupyter Bridge set this kernel up. Restart it.');
    kernel
      .sendShellMessage(message, false)
      .done.then(() => isAccepted || reject(new Error(tooOld)), lost);
  }).finally(() => Signal.disconnectReceiver(listener));
}
