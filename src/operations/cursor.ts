/** Which cell the user is on, in an editor or in the page. */

import * as fs from 'node:fs';
import path from 'node:path';
import { digest, isDirectory } from '../client/fs/files';
import { statePath } from '../client/fs/folders';
import { loadNotebook } from '../client/fs/notebooks';
import { absolutePath, pathUnder, realPath } from '../client/fs/paths';
import { command, hasFeature, hasTab, openPaths } from '../client/http/api';
import { chosenServer, discover, probe, type Probe, type Server } from '../client/servers/locate';
import { isRunning } from '../client/servers/processes';
import { BridgeError, type Cursor } from '../protocol';
import { matchCells } from '../reconcile';
import { trimSource } from '../script';
import { outline, type Row } from './cells';
import type { Context } from './context';
import { replaceFile } from '../client/platform';

/** `index` and the like are those of the saved file, and null for a cell that is not in it yet. */
export type CurrentCell = { [Field in keyof Row]: Row[Field] | null } & {
  file: string;
  in: 'editor' | 'page';
  /** Since the user was last at work there. */
  seconds: number;
  /** Whether `source`, which is what the user sees, is in the file. */
  saved: boolean;
};

type Seen = Cursor & Pick<CurrentCell, 'file' | 'in'>;

/** What a language server writes down. It lasts no longer than that process. */
type Note = Omit<Cursor, 'seconds'> & { version: 1; file: string; pid: number; time: number };

const notePath = (file: string) => statePath('cursors', `${digest(file)}-${process.pid}.json`);

export function noteCursor(file: string, cursor: Omit<Cursor, 'seconds'>): void {
  const note: Note = { version: 1, ...cursor, file, pid: process.pid, time: Date.now() };
  fs.mkdirSync(statePath('cursors'), { recursive: true, mode: 0o700 });
  fs.writeFileSync(`${notePath(file)}~`, JSON.stringify(note), { mode: 0o600 });
  replaceFile(`${notePath(file)}~`, notePath(file));
}

export function forgetCursor(file: string): void {
  fs.rmSync(notePath(file), { force: true });
}

/** Of a notebook, or of any under a folder. The place where the user was last wins. `known` are the servers to ask. */
export async function currentCell(
  place: string,
  context: Context,
  known?: Probe<Server>[]
): Promise<CurrentCell | null> {
  const wanted = realPath(absolutePath(place));
  const isWanted = (file: string) =>
    isDirectory(wanted) ? pathUnder(wanted, file) !== null : realPath(file) === wanted;
  const seen = [
    ...inEditors(),
    ...(await inPages(known ?? (await serversOf(place, context)), isWanted))
  ];
  const [latest] = seen.filter(({ file }) => isWanted(file)).sort((a, b) => a.seconds - b.seconds);
  return latest ? inFile(latest) : null;
}

function inEditors(): Seen[] {
  const folder = statePath('cursors');
  const names = fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  return names.flatMap(name => {
    try {
      const { pid, time, ...note } = JSON.parse(
        fs.readFileSync(path.join(folder, name), 'utf8')
      ) as Note;
      if (isRunning(pid)) return { ...note, in: 'editor', seconds: (Date.now() - time) / 1000 };
      fs.rmSync(path.join(folder, name));
    } catch {
      // Its editor has just replaced or removed it.
    }
    return [];
  });
}

async function serversOf(place: string, context: Context): Promise<Probe<Server>[]> {
  const chosen = await chosenServer(place, context.server);
  return probe<Server>(chosen ? [chosen] : await discover());
}

async function inPages(probes: Probe<Server>[], isWanted: (file: string) => boolean) {
  const asked = probes.flatMap(({ server, status }) =>
    (status && hasTab(status) && hasFeature(status, 'desk') ? openPaths(status) : []).map(
      async (path): Promise<Seen[]> => {
        const file = localFile(server, path);
        const reply = file && isWanted(file) && (await command(server, 'cursor', { path }));
        return reply && reply.cursor ? [{ ...reply.cursor, file, in: 'page' }] : [];
      }
    )
  );
  return (await Promise.all(asked)).flat();
}

function localFile({ root, connection }: Server, serverPath: string): string | undefined {
  if (root) return path.join(root, serverPath);
  return (
    connection &&
    path.join(connection.folder, path.posix.relative(`/${connection.dir}`, `/${serverPath}`))
  );
}

function inFile({ file, index, count, source, seconds, in: where }: Seen): CurrentCell {
  const rows = savedCells(file);
  const isSame = (row: Row) => trimSource(row.source) === trimSource(source);
  const asCell = ({ source }: { source: string }) => ({
    type: 'code' as const,
    source,
    metadata: {}
  });
  const [twin] = rows
    .filter(isSame)
    .sort((a, b) => Math.abs(a.index - index) - Math.abs(b.index - index));
  // With no cell added or removed, an edited one is in its place.
  const row =
    twin ??
    rows[rows.length === count ? index : matchCells([], [asCell({ source })], rows.map(asCell))[0]];
  const none = { index: null, id: null, type: null, name: null, start_line: null, end_line: null };
  return { file, in: where, seconds: Math.round(seconds), ...(row ?? none), source, saved: !!twin };
}

/** A file that is new, or cannot be read, has none. */
function savedCells(file: string): Row[] {
  try {
    return outline(loadNotebook(file));
  } catch (error) {
    if (error instanceof BridgeError) return [];
    throw error;
  }
}
