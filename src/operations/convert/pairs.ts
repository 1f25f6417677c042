/** Bringing the files of a pair into step, or checking that they are. */

import * as fs from 'node:fs';
import path from 'node:path';
import { revisionOf, writeAtomically } from '../../client/fs/files';
import { dataPath } from '../../client/fs/folders';
import { loadIfPresent, loadNotebook, type LocalNotebook } from '../../client/fs/notebooks';
import { formatOf } from '../../notebook/formats';
import { type Paired, pairedFiles, pairedNotebook } from '../../notebook/pairing';
import { dialectNames, documentDialects, sameJSON, trimSource } from '../../script';
import { convertNotebook } from './convert';
import type { Converted, ConvertOptions } from './files';

/** The file that was changed last gives its cells to the others. Outputs stay where they are. */
export async function syncPair(file: string, options: ConvertOptions): Promise<Converted[]> {
  const own = loadNotebook(file);
  const others = othersOf(own);
  // A configuration pairs every file of a kind, but a module or a README is no notebook.
  if (!others.length || !(own.marked || others.some(({ path }) => fs.existsSync(path)))) {
    if (own.marked) options.onNote?.(`${file} has no pair.`);
    return [];
  }
  const all = [{ path: file }, ...others].map((each: Paired) => ({
    ...each,
    notebook: loadIfPresent(each.path)
  }));
  const age = ({ path }: Paired) =>
    -fs.statSync(path).mtimeMs + Number(formatOf(path).holdsOutputs) / 2;
  const [newest] = all.filter(({ notebook }) => notebook).sort((a, b) => age(a) - age(b));
  const source = newest.notebook!;
  const results: Converted[] = [];
  for (const { path: output, notebook, dialect: named } of all.filter(each => each !== newest)) {
    if (notebook && sameCells(notebook, source)) {
      results.push({
        path: output,
        created: false,
        changed: false,
        cells: source.cells.length,
        outputs: null
      });
      continue;
    }
    const dialect = notebook
      ? undefined
      : [...dialectNames, ...documentDialects].find(known => known === named);
    // Times cannot tell whether both were edited.
    const onReplace = (bytes: Buffer) =>
      options.onNote?.(
        `${source.path} is newer. What ${output} held is kept in ${keep(output, bytes)}`
      );
    results.push(await convertNotebook(source, { ...options, output, dialect, onReplace }));
  }
  return results;
}

/** As paths from the current folder. */
function othersOf(notebook: LocalNotebook): Paired[] {
  const declaring = { ...notebook, path: path.resolve(notebook.path) };
  const [declared, byName] = [
    pairedFiles(declaring),
    notebook.dialect && pairedNotebook(declaring)
  ];
  const found = declared.length || !byName ? declared : [{ path: byName }];
  return found.map(each => ({ ...each, path: path.relative('.', each.path) }));
}

function sameCells(a: LocalNotebook, b: LocalNotebook): boolean {
  const facts = ({ cells }: LocalNotebook) =>
    cells.map(({ type, source, metadata }) => [
      type,
      trimSource(source),
      [metadata.tags ?? []].flat()
    ]);
  return sameJSON(facts(a), facts(b));
}

const KEPT_MS = 30 * 24 * 3600 * 1000;

function keep(file: string, bytes: Buffer): string {
  const folder = dataPath('jupyter-bridge/replaced');
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  for (const old of fs.readdirSync(folder).map(name => path.join(folder, name))) {
    if (Date.now() - (fs.statSync(old, { throwIfNoEntry: false })?.mtimeMs ?? 0) > KEPT_MS)
      fs.rmSync(old, { force: true });
  }
  const copy = path.join(folder, `${revisionOf(bytes).slice(0, 12)}-${path.basename(file)}`);
  writeAtomically(copy, bytes);
  return copy;
}
