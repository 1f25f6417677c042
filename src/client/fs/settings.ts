/** A project's settings. `jupyter_bridge/server/files/settings.py` reads them for hosts. */

import { statSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import type * as Toml from 'smol-toml';
import { BridgeError, JUPYTEXT_FILES, type ReadSettings } from '../../protocol';
import { isRecord, yaml } from '../../script';
import { readIfPresent } from './files';

type Table = Record<string, unknown>;

/** `.jupytext.py` is never run. A plain string that it assigns is taken all the same. */
const ASSIGNMENT = /^(?:c\.)?(?:default_jupytext_)?formats *= *(["'])(.*)\1/m;
/** An editor reads its buffer at each key, and a search many files of a folder. */
const KEPT_MS = 1000;

const known = new Map<
  string,
  { time: number; jupytext: Table; own: ReturnType<typeof ownTable> }
>();

/** A file that cannot be read says nothing. */
export function readSettings(given: string): ReadSettings {
  const file = path.resolve(given);
  const folder = path.dirname(file);
  if (Date.now() - (known.get(folder)?.time ?? 0) > KEPT_MS) {
    const own = quietly(() => ownTable(folder)) ?? { file: '', table: {} };
    known.set(folder, { time: Date.now(), jupytext: jupytextTable(folder), own });
  }
  const { jupytext, own } = known.get(folder)!;
  const holds = (name: string) =>
    `${file}${path.sep}`.startsWith(path.resolve(own.file, '..', name) + path.sep);
  return {
    gallery: [own.table.gallery]
      .flat()
      .some(name => name === true || (typeof name === 'string' && holds(name))),
    formats: jupytext.formats || jupytext.default_jupytext_formats,
    split_at_heading: jupytext.split_at_heading === true
  };
}

/** From `jupyter-bridge.toml`, or our table in `pyproject.toml`, whichever is nearest. */
export function ownTable(start: string): { file: string; table: Table } {
  for (const folder of upFrom(start)) {
    const own = path.join(folder, 'jupyter-bridge.toml');
    if (isFile(own)) return { file: own, table: parseToml(own) };
    const file = path.join(folder, 'pyproject.toml');
    if (isFile(file)) return { file, table: toolTable(file, 'jupyter-bridge') ?? {} };
  }
  return { file: '', table: {} };
}

function jupytextTable(start: string): Table {
  const { env } = process;
  const ceilings = (env.JUPYTEXT_CEILING_DIRECTORIES ?? '').split(path.delimiter).filter(Boolean);
  const above = upFrom(start);
  const top = above.findIndex(folder => ceilings.some(ceiling => path.resolve(ceiling) === folder));
  const user = env.XDG_CONFIG_HOME || env.USERPROFILE || [`${homedir()}/.config`, homedir()];
  const system = env.XDG_CONFIG_DIRS || env.ALLUSERSPROFILE || ['/usr/local/share', '/usr/share'];
  const global = [user, system]
    .flat()
    .flatMap(list => list.split(path.delimiter))
    .flatMap(place => [path.join(place, 'jupytext'), place]);
  for (const folder of top < 0 ? [...above, ...global] : above.slice(0, top + 1)) {
    for (const name of JUPYTEXT_FILES) {
      const file = `${folder}${path.sep}${name}`;
      if (!isFile(file)) continue;
      const table = quietly(() => configuration(file));
      if (isRecord(table) || name !== 'pyproject.toml') return isRecord(table) ? table : {};
    }
  }
  return {};
}

function configuration(file: string): unknown {
  if (file.endsWith('pyproject.toml')) return toolTable(file, 'jupytext');
  if (file.endsWith('.py')) return { formats: ASSIGNMENT.exec(textOf(file))?.[2] };
  return /\.(?:ya?ml|json)$/.test(file) ? yaml().parse(textOf(file)) : parseToml(file);
}

function toolTable(file: string, name: string): Table | undefined {
  const { tool } = textOf(file).includes(name) ? parseToml(file) : ({} as Table);
  return isRecord(tool) && isRecord(tool[name]) ? tool[name] : undefined;
}

function parseToml(file: string): Table {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most projects never need it
  const toml = require('smol-toml') as typeof Toml;
  const text = textOf(file);
  try {
    return toml.parse(text);
  } catch (error) {
    const message = `${file} is not valid TOML, at line ${(error as { line?: number }).line}.`;
    throw new BridgeError(
      'bad_request',
      message,
      'Mend it: it may say which files must stay here.'
    );
  }
}

function textOf(file: string): string {
  return (readIfPresent(file) ?? '').toString().replace(/^\ufeff/, '');
}

function upFrom(folder: string): string[] {
  const parent = path.dirname(folder);
  return parent === folder ? [folder] : [folder, ...upFrom(parent)];
}

function isFile(file: string): boolean {
  return !!quietly(() => statSync(file, { throwIfNoEntry: false })?.isFile());
}

function quietly<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
