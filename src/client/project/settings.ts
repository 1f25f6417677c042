/** The project's settings that say what travels. */

import { BridgeError } from '../../protocol';
import { ownTable } from '../fs/settings';

export interface TravelSettings {
  /** Patterns, as in `.gitignore`. */
  exclude: string[];
  maxBytes: number;
}

const DEFAULT_MIB = 10;

export function travelSettings(folder: string): TravelSettings {
  const { file, table } = ownTable(folder);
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
