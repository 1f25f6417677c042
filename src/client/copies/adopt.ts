import { statSync } from 'node:fs';
import { mappedPath } from '../connections/mapping';
import { reach } from '../connections/reach';
import type { Connection } from '../connections/store';
import { readIfPresent } from '../fs/files';
import { getEntry, readFile } from '../http/contents';
import { inParallel } from '../wait';
import { MergeBaseStore } from './base';
import { plainText } from './merge';
import { localScripts } from './scripts';

/** A large tree must not hold `connect` up. What is left out is compared at its first sync. */
const BUDGET_MS = 5000;

/**
 * Note the scripts that are the same on both sides, as two clones of a repository are. Otherwise
 * the first edit to one would leave two differing copies with no base to merge them by.
 */
export async function adoptEqualCopies(connection: Connection): Promise<void> {
  const server = reach(connection);
  const deadline = performance.now() + BUDGET_MS;
  const inTime = () => performance.now() < deadline;
  const files = localScripts(connection.folder, inTime);

  async function adopt(file: string): Promise<void> {
    const path = mappedPath(connection, file)!;
    const bases = new MergeBaseStore(server, file, path);
    const size = !bases.base && (await getEntry(server, path))?.size;
    // Line ends or an encoding can account for a factor of two, but no more.
    if (size && size <= 2 * statSync(file).size) {
      const [local, theirs] = [readIfPresent(file), await readFile(server, path)];
      if (local && theirs && plainText(local) === plainText(theirs)) bases.settle(local, theirs);
    }
  }

  // Whatever is wrong with a file is reported when it is first used.
  await inParallel(files, async file => void (inTime() && (await adopt(file).catch(() => null))));
}
