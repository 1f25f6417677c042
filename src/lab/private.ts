/**
 * Every use of a private JupyterLab API. The browser test named at each fails if it stops working.
 */

import type { ISessionContext } from '@jupyterlab/apputils';
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import type { Contents, ServiceManager, Session } from '@jupyterlab/services';
import type { Signal } from '@lumino/signaling';

type Context = DocumentRegistry.Context;

interface ContextInternals {
  _updateContentsModel(model: Partial<Contents.IModel>): void;
  _updatePath(path: string): void;
}

/**
 * Say that a version on disk is merged, so that no "File Changed" dialog follows. A content
 * provider could, but the `.ipynb` factory takes only one, and jupyter-collaboration needs it.
 * Test: "an .ipynb picks up changes on disk".
 */
export function setContentsModel(context: Context, model: Partial<Contents.IModel>): void {
  const internals = context as unknown as ContextInternals;
  internals._updateContentsModel({ ...context.contentsModel, ...model });
}

/** Follow a rename made in another tab. Test: "a rename in one tab reaches the other". */
export function setPath(context: Context, path: string): void {
  (context as unknown as ContextInternals)._updatePath(path);
}

/** Report our own save to the status bar and to extensions. Test: "saving writes only ...". */
export function emitSaveState(context: Context, state: DocumentRegistry.SaveState): void {
  (context.saveState as Signal<Context, DocumentRegistry.SaveState>).emit(state);
}

/**
 * Join a session that another tab started. `changeKernel` would make a second session for the
 * same path. Test: "tabs share the kernel that one of them starts".
 */
export function joinSession(context: ISessionContext, session: Session.ISessionConnection): void {
  (context as unknown as { _handleNewSession(s: typeof session): void })._handleNewSession(session);
}

/**
 * Opening a document and starting a kernel wait for a refresh of the sessions. That goes through
 * a poll, which in a hidden tab waits up to a minute for a timer and then skips the request.
 * Test: "run opens the file in a hidden tab".
 */
export function refreshWhileHidden({ sessions, kernelspecs }: ServiceManager.IManager): void {
  const bypass = (manager: object, refresh: string, request: string): void => {
    const methods = manager as Record<string, (() => Promise<void>) | undefined>;
    const [polled, direct] = [methods[refresh], methods[request]];
    if (polled && direct)
      methods[refresh] = () => (document.hidden ? direct : polled).call(manager);
  };
  bypass(sessions, 'refreshRunning', 'requestRunning');
  bypass(kernelspecs, 'refreshSpecs', 'requestSpecs');
}
