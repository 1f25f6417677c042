import type { ISessionContext } from '@jupyterlab/apputils';
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import type { Kernel } from '@jupyterlab/services';

import { connected, notStarted, until } from '../../host';
import { joinSession } from '../private';

const CONNECT_MS = 60_000;

/** The changes and restarts of kernels that the server has not finished. */
const changes = new WeakMap<ISessionContext, Promise<unknown>>();

/** Keep runs away from the session's kernel, which is about to end, until `change` has settled. */
export function duringChange<T>(session: ISessionContext, change: Promise<T>): Promise<T> {
  const all = Promise.allSettled([changes.get(session), change]).then(() => {
    if (changes.get(session) === all) changes.delete(session);
  });
  changes.set(session, all);
  return change;
}

export function isChanging(session: ISessionContext): boolean {
  return changes.has(session);
}

/** Leave the document with a connected kernel, without asking the user anything. */
export async function ensureKernel(
  context: DocumentRegistry.Context,
  choose: () => Promise<string>,
  replace: boolean
): Promise<void> {
  const name = replace ? await listed(context, choose) : undefined;
  const { sessionContext: session, model } = context;
  while (isChanging(session)) await changes.get(session);
  const current = (): Kernel.IKernelConnection | null => session.session?.kernel ?? null;
  const usable = (): boolean =>
    current()?.connectionStatus === 'connected' && current()?.status !== 'dead';
  if (usable() && (!name || name === current()?.name)) return;

  // The context sets the same, but a command can come before it gets that far.
  session.kernelPreference = {
    ...session.kernelPreference,
    name: name ?? (model.defaultKernelName || session.kernelPreference.name),
    language: model.defaultKernelLanguage
  };
  await session.initialize();
  const changing = (): boolean =>
    ['restarting', 'terminating', 'starting'].includes(session.kernelDisplayStatus) && !usable();
  await until(session.statusChanged, () => !!current() || !changing(), CONNECT_MS);

  // This also disposes of a session that the server no longer has.
  if (!usable()) await joinRunningSession(context);
  if (!current() || current()?.status === 'dead' || (name && name !== current()?.name)) {
    const options = { name: name ?? (await listed(context, choose)), byRule: true };
    if (isChanging(session)) return ensureKernel(context, choose, replace);
    await session.changeKernel(options).catch((error: Error) => {
      throw notStarted(error.message);
    });
  }
  const kernel = current();
  if (kernel?.connectionStatus === 'disconnected') kernel.reconnect().catch(() => undefined);
  if (!kernel) throw notStarted('It does not answer.');
  await connected(kernel);
}

/** If the server has a session for this document that we are not in, join it. */
export async function joinRunningSession(context: DocumentRegistry.Context): Promise<void> {
  const { sessionContext: session } = context;
  await session.sessionManager.refreshRunning();
  const model = [...session.sessionManager.running()].find(({ path }) => path === context.path);
  if (model && !session.isDisposed && !session.session) {
    joinSession(session, session.sessionManager.connectTo({ model }));
  }
}

/** The kernelspec may be new, and the page shows a kernel by its spec's name for it. */
async function listed(
  context: DocumentRegistry.Context,
  choose: () => Promise<string>
): Promise<string> {
  const [name, manager] = [await choose(), context.sessionContext.specsManager];
  if (!manager.specs?.kernelspecs[name]) await manager.refreshSpecs();
  return name;
}
