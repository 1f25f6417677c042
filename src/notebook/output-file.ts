/** The output file: an ordinary `.ipynb` that holds what a script cannot. */

import { BridgeError, OUTPUTS_VERSION } from '../protocol';
import { entries, isRecord, type Metadata, without } from '../script';
import type { Notebook } from './format';

/** The display id of each of a cell's outputs that has one, by the output's index. */
export type CellDisplays = Record<number, string>;

/** Our entry in a stored cell's metadata. */
export interface CellNote {
  /** When the run that made the outputs was recorded. */
  ran?: string;
  displays?: CellDisplays;
}

export function noteOf(metadata: Metadata | undefined): CellNote {
  return isRecord(metadata?.jupyter_bridge) ? metadata.jupyter_bridge : {};
}

/** A cell's or a notebook's metadata without our entry. */
export function withoutOurs(metadata: Metadata): Metadata {
  return 'jupyter_bridge' in metadata ? without(metadata, 'jupyter_bridge') : metadata;
}

/** What `ExecutionHistory.store` gave, by the ids of the stored cells. */
export function historyOf(metadata: Metadata): unknown {
  return isRecord(metadata.jupyter_bridge) ? metadata.jupyter_bridge.ledger : undefined;
}

/** The metadata of an output file. */
export function outputFileMetadata(metadata: Metadata, history?: object): Metadata {
  // A tab that has not yet heard from a kernel has these with empty names.
  const named = entries(metadata).filter(([, value]) => !isRecord(value) || value.name !== '');
  const jupyter_bridge = { version: OUTPUTS_VERSION, ledger: history };
  return { ...Object.fromEntries(named), jupyter_bridge };
}

/** Throws if the file is of a version that this one must neither read nor replace. */
export function checkOutputFile({ path, metadata: { jupyter_bridge: mark } }: Notebook): void {
  if (!isRecord(mark) || !(Number(mark.version) > OUTPUTS_VERSION)) return;
  const message = `${path} was written by a newer Jupyter Bridge.`;
  throw new BridgeError('bad_notebook', message, 'Upgrade Jupyter Bridge, or delete the file.');
}
