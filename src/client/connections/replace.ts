import { forgetSynced } from './ledger';
import { type Connection, saveConnection, usableConnection } from './store';

export async function replaceConnection(connection: Connection): Promise<void> {
  const old = usableConnection(connection.folder);
  if (old?.url !== connection.url || old.dir !== connection.dir) {
    forgetSynced(connection.folder);
  }
  saveConnection(connection);
}
