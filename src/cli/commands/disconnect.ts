import { connectedFolder, removeConnection } from '../../client/connections/store';
import type { Outcome } from '../outcome';

export default function disconnect(): Outcome {
  const folder = connectedFolder('.');
  if (folder === null) {
    return { data: { folder }, text: 'This folder is not connected.' };
  }
  removeConnection(folder);
  return { data: { folder }, text: `Disconnected ${folder}.` };
}
