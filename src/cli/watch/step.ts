/** Bringing one file's two copies into step. */

import { lstatSync } from 'node:fs';
import path from 'node:path';
import { command } from '../../client/api';
import { Ledger } from '../../client/connections/ledger';
import { getEntry, readFile } from '../../client/contents';
import type { Target } from '../../client/locate';
import { realPath } from '../../client/paths';
import { checkSize } from '../../script';
import { makeFolder, writeAtomically } from '../../client/files';
import { deliver, type Delivery } from '../../client/copies/deliver';
import type { Side } from '../../client/copies/merge';

export type Step = Pick<Delivery<unknown>, 'pushed' | 'pulled' | 'remarks'>;

/** A client of its own, so that a save leaves the unsaved text of other clients in the page. */
export const CLIENT = 'watch';

export async function exchange(file: string, target: Target, prefer?: Side): Promise<Step> {
  const { server, path } = target;
  const delivery = await deliver(file, target, { pull: 'all', prefer }, fields =>
    command(server, 'sync', { path, client: CLIENT, ...fields })
  );
  return target.copy ? delivery : { ...delivery, pushed: delivery.reply.open };
}

/** Copy a script that only the server has, unless it was once here and has been deleted. */
export async function download(file: string, { server, path: from }: Target): Promise<Step> {
  const ledger = new Ledger(server, file, from);
  // A link may lead out of the folder, where the server has no say.
  const isFree = () =>
    realPath(path.resolve(file)) === path.resolve(file) &&
    !lstatSync(file, { throwIfNoEntry: false });
  const step = { pushed: false, pulled: false, remarks: [] };
  if (ledger.base || !isFree()) {
    return step;
  }
  checkSize((await getEntry(server, from))?.size ?? 0, from);
  const bytes = await readFile(server, from);
  if (!bytes || !isFree()) {
    return step;
  }
  makeFolder(path.dirname(file));
  writeAtomically(file, bytes);
  ledger.settle(bytes);
  return { ...step, pulled: true };
}
