/** The project's settings that say what travels. */

import path from 'node:path';
import { BridgeError } from '../../protocol';
import { readIfPresent } from '../fs/files';

export interface TravelSettings {
  /** Patterns, as in `.gitignore`. */
  exclude: string[];
  maxBytes: number;
}

const DEFAULT_MIB = 10;

/** From `jupyter-bridge.toml`, or our table in `pyproject.toml`, whichever is nearest. */
export async function travelSettings(folder: string): Promise<TravelSettings> {
  const { file, table } = await nearestTable(folder);
  const { exclude = [], 'max-upload-mib': mib = DEFAULT_MIB } = table;
  if (!Array.isArray(exclude) || !exclude.every(each => typeof each === 'string')) {
    const hint = 'Write it as: exclude = ["data/", "*.npz"]';
    throw new BridgeError('bad_request', `In ${file}, exclude is not a list of patterns.`, hint);
  }
  if (typeof mib !== 'number' || !(mib >= 0 && mib <= 1024)) {
    const message = `In ${file}, max-upload-mib is not a number from 0 to 1024.`;
    throw new BridgeError('bad_request', message, 'Move larger files with `jupyter-bridge push`.');
  }
  return { exclude, maxBytes: mib * 2 ** 20 };
}

async function nearestTable(
  start: string
): Promise<{ file: string; table: Record<string, unknown> }> {
  for (
    let folder = start, last = '';
    folder !== last;
    last = folder, folder = path.dirname(folder)
  ) {
    for (const name of ['jupyter-bridge.toml', 'pyproject.toml']) {
      const file = path.join(folder, name);
      const text = readIfPresent(file)
        ?.toString()
        .replace(/^\ufeff/, '');
      if (text === undefined) continue;
      const isOwn = name !== 'pyproject.toml';
      const all = isOwn || text.includes('jupyter-bridge') ? await parse(file, text) : {};
      const table = isOwn
        ? all
        : (all.tool as Record<string, object> | undefined)?.['jupyter-bridge'];
      return { file, table: { ...table } };
    }
  }
  return { file: '', table: {} };
}

async function parse(file: string, text: string): Promise<Record<string, unknown>> {
  const toml = await import('smol-toml');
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
