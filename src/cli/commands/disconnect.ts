import { endConnection } from '../../client/connections/ending';
import { connectedFolder } from '../../client/connections/store';
import { withConnectionLock } from '../../client/ssh/lifecycle';
import type { Outcome } from '../outcome';
import { describeEnding } from '../servers';

export default async function disconnect(): Promise<Outcome> {
  const folder = connectedFolder('.');
  if (folder === null) {
    return { data: { folder, server: null }, text: 'This folder is not connected.' };
  }
  const ending = await withConnectionLock(folder, () => endConnection(folder));
  const lines = [`Disconnected ${folder}.`, ...(ending ? [describeEnding(ending)] : [])];
  return { data: { folder, server: ending }, text: lines.join('\n') };
}
