/** A notebook of another tool, which is read once and never written. */

import type { LocalNotebook } from '../../client/fs/notebooks';
import { formatOf } from '../../notebook/formats';
import { cellJson } from '../../notebook/ipynb/cell';
import { ipynbJson, writeIpynb } from '../../notebook/ipynb/write';
import { type Cell, python } from '../../script';
import { defaultMetadata } from './notebook';

export interface ImportedCell extends Cell {
  readonly outputs?: readonly object[];
  readonly execution_count?: number | null;
}

export interface Imported {
  readonly cells: readonly ImportedCell[];
  /** What could not be carried over. */
  readonly notes: readonly string[];
}

export function asNotebook({ cells }: Imported, path: string): LocalNotebook {
  const written = cells.map(({ outputs = [], execution_count = null, ...cell }, at) =>
    cellJson(cell, {}, { id: `cell-${at}`, outputs: [...outputs], execution_count })
  );
  const text = writeIpynb(ipynbJson(written, defaultMetadata(python)));
  const encoding = { name: 'utf-8', bom: false };
  return { ...formatOf('.ipynb').read(text, path), bytes: Buffer.from(text), encoding };
}
