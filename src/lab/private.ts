/**
 * Every use of a private JupyterLab API. The browser test named at each fails if it stops working.
 */

import type { JupyterFrontEnd } from '@jupyterlab/application';
import type { ISessionContext } from '@jupyterlab/apputils';
import type { CodeCell } from '@jupyterlab/cells';
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import type {
  Contents,
  Kernel,
  KernelMessage,
  ServiceManager,
  Session
} from '@jupyterlab/services';
import type { ReadonlyPartialJSONObject } from '@lumino/coreutils';
import type { Signal } from '@lumino/signaling';
import type { Widget } from '@lumino/widgets';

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
 * Keep a session from being `ready` until it has a kernel. ipywidgets looks for one only then, and
 * would never draw a widget. Test: "the README's steps ...".
 */
export function readyWithKernel(session: ISessionContext): void {
  const ready = (session as unknown as { _ready: { resolve(): void } })._ready;
  const resolve = ready.resolve.bind(ready);
  // The status bar would go on saying "Initializing".
  const refresh = () => (session.statusChanged as Signal<ISessionContext, string>).emit('unknown');
  ready.resolve = () => (session.session?.kernel ? resolve() : refresh());
  session.kernelChanged.connect(() => ready.resolve());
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

/**
 * Give `handle` the first try at another plugin's command; null passes it on. Commands cannot be
 * replaced, and JupyterLab 4.4 exports with no service in between.
 * Test: "the Export menu converts a script notebook with its outputs".
 */
export function interceptCommand(
  commands: JupyterFrontEnd['commands'],
  id: string,
  handle: (args: ReadonlyPartialJSONObject) => Promise<void> | null
): void {
  type Command = { execute(args: ReadonlyPartialJSONObject): unknown };
  const intercept = (): void => {
    const command = (commands as unknown as { _commands: Map<string, Command> })._commands.get(id);
    if (!command) return;
    const { execute } = command;
    command.execute = args => handle(args) ?? execute(args);
  };
  intercept();
  commands.commandChanged.connect((_, change) => {
    if (change.id === id && change.type === 'added') intercept();
  });
}

/** JupyterLab keeps no handle on a cell's prompts. An answered one stays for a moment. */
function openPrompts(cell: CodeCell): Widget[] {
  return cell.outputArea.widgets
    .flatMap(widget => [...widget.children()])
    .filter(each => each.hasClass('jp-Stdin') && !(each as { _resolved?: boolean })._resolved);
}

/** A prompt stays on show unless it sent the answer itself. Test: "the table of scripts". */
export function submitPrompt(cell: CodeCell, value: string): boolean {
  const prompt = openPrompts(cell).at(-1);
  const input = prompt?.node.querySelector('input');
  if (!prompt || !input) return false;
  input.value = value;
  const enter = new KeyboardEvent('keydown', { key: 'Enter' });
  (prompt as unknown as EventListenerObject).handleEvent(enter);
  return true;
}

/** Test: "a prompt comes back after a reload". */
export function showPrompt(
  { outputArea }: CodeCell,
  request: KernelMessage.IInputRequestMsg,
  kernel: Pick<Kernel.IKernelConnection, 'sendInputReply'>
): void {
  const area = outputArea as unknown as { onInputRequest(msg: object, future: object): void };
  area.onInputRequest(request, kernel);
}

/** Test: "Ctrl-C at a prompt ...". */
export function removePrompts(cell: CodeCell): void {
  for (const prompt of openPrompts(cell)) prompt.parent?.dispose();
  (cell.outputArea as unknown as { _pendingInput: boolean })._pendingInput = false;
}
