/** Has JupyterLab's own ways to start, change and restart a kernel follow the server's rule. */

import { type ISessionContext, Notification } from '@jupyterlab/apputils';
import type { HostedNotebook } from '../../host';
import { movedNote } from '../../notebook/interpreter';
import { explain, whenBuilt } from '../../protocol';
import { readyWithKernel } from '../private';
import { duringChange } from './kernel';

/** Try `task` for as long as an environment is being built, and show how that goes. */
async function withProgress<T>(task: () => Promise<T>): Promise<T> {
  let id: string | undefined;
  try {
    return await whenBuilt(task, message => {
      if (id) Notification.update({ id, message });
      else id = Notification.emit(message, 'in-progress', { autoClose: false });
    });
  } finally {
    if (id) Notification.dismiss(id);
  }
}

/** Call before the document has loaded. `hosted` is null for one that is not in our care. */
export function followRule(
  session: ISessionContext,
  hosted: () => Promise<HostedNotebook | null>
): void {
  const startKernel = session.startKernel.bind(session);
  const changeKernel = session.changeKernel.bind(session);
  const restartKernel = session.restartKernel.bind(session);
  const attached = async (): Promise<HostedNotebook | null> => {
    const notebook = await hosted();
    if (!notebook?.environment.onServer) return null;
    return notebook.whenAttached().then(
      () => notebook,
      () => null
    );
  };
  const complain = (error: unknown): void =>
    void Notification.error(explain(error), { autoClose: false });
  let isOpening = true;
  let starting: Promise<boolean> | null = null;

  /** These resolve to whether the user has to pick a kernel. */
  const startOnOpening = async (): Promise<boolean> => {
    const { kernel, deferred, reason } =
      (await (await attached())?.choice.ask().catch(() => null)) ?? {};
    if (kernel && reason !== 'default') {
      if (!session.specsManager.specs?.kernelspecs[kernel])
        await session.specsManager.refreshSpecs();
      session.kernelPreference = { ...session.kernelPreference, name: kernel };
    }
    if (!deferred) return startKernel();
    readyWithKernel(session);
    return false;
  };
  const startForRun = async (): Promise<boolean> => {
    const notebook = await attached();
    if (!notebook?.choice.interpreter?.kernel) return startKernel();
    await withProgress(() => notebook.prepare({ progress: true })).catch(complain);
    return false;
  };

  // "Run All" asks once for each cell.
  session.startKernel = () =>
    isOpening ? startOnOpening() : (starting ??= startForRun().finally(() => (starting = null)));
  const initialize = session.initialize.bind(session);
  session.initialize = () => initialize().finally(() => (isOpening = false));

  const changeAndRemember: ISessionContext['changeKernel'] = async options => {
    const isRestart = !session.session?.kernel && options?.name === session.prevKernelName;
    const isPicked = !(options && 'byRule' in options) && !isRestart;
    const kernel = await changeKernel(options && { id: options.id, name: options.name });
    if (isPicked && kernel)
      await (await attached())?.choice.ask({ kernel: kernel.name }).catch(() => null);
    return kernel;
  };
  session.changeKernel = options => duringChange(session, changeAndRemember(options));
  session.restartKernel = async () => {
    const notebook = await hosted();
    const moved = notebook?.attached && withProgress(() => notebook.moveKernel({ progress: true }));
    if (!(await (moved ? moved.catch(error => (complain(error), true)) : false)))
      await duringChange(session, restartKernel());
  };

  void session.ready.then(async () => {
    const choice = (await attached())?.choice;
    // A kernel that was running already has been joined without asking.
    const interpreter = choice?.interpreter ?? (await choice?.ask().catch(() => null));
    if (interpreter?.running) Notification.warning(movedNote(interpreter), { autoClose: false });
  });
}
