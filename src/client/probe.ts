import { BridgeError, type Status } from '../protocol';
import type { Address } from './address';
import { getStatus } from './api';

export type Probe<Server> =
  | { server: Server; status: Status; error?: undefined }
  | { server: Server; status?: undefined; error: BridgeError };

/** Once one server has answered, how much longer a hung one may hold the command up. */
const GRACE_MS = 2000;

/** Ask all these servers for their status at once. */
export async function probe<Server extends Address>(servers: Server[]): Promise<Probe<Server>[]> {
  const impatience = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const probes = servers.map(async (server): Promise<Probe<Server>> => {
    try {
      const status = await getStatus(server, servers.length > 1 ? impatience.signal : undefined);
      timer ??= setTimeout(() => impatience.abort(), GRACE_MS);
      return { server, status };
    } catch (error) {
      if (error instanceof BridgeError) {
        return { server, error };
      }
      throw error;
    }
  });
  return Promise.all(probes).finally(() => clearTimeout(timer));
}
