/** Cells in nbformat: building one, and reading what files and models hold of it. */

import type { ICell, IOutput } from '@jupyterlab/nbformat';
import { type KnownCell, matchCells } from '../../reconcile';
import {
  type Cell,
  type CellType,
  entries,
  isRecord,
  type Metadata,
  sameJSON,
  trimSource
} from '../../script';
import { validMetadata, withoutVolatile } from '../metadata';
import type { MimeBundle, Output } from '../outputs/fold';

export type CellJson = Readonly<Record<string, unknown>>;

/** What an nbformat cell has beyond its content. */
export interface CellFields {
  id?: unknown;
  outputs?: unknown;
  execution_count?: unknown;
  attachments?: unknown;
}

/**
 * `cell` in nbformat. What `fields` does not give is taken from `old`. A value that is equal to the
 * old one stays the same object, and so keeps its text in the file; so does the whole cell.
 */
export function cellJson(cell: Cell, old: CellJson = {}, fields: CellFields = {}): ICell {
  const { id, outputs, execution_count, attachments } = { ...old, ...fields } as CellFields;
  const { type, source, metadata } = cell;
  const isCode = type === 'code';
  const before = old.source === undefined ? undefined : joined(old.source).replace(/\r\n?/g, '\n');
  const lines = typeof old.source === 'string' ? source : source.split(/(?<=\n)/).filter(Boolean);
  const items = entries({
    ...old,
    attachments: isCode ? undefined : keep(old.attachments, attachments),
    cell_type: type,
    execution_count: isCode ? (execution_count ?? null) : undefined,
    id,
    metadata: sameJSON(old.metadata, metadata) ? old.metadata : validMetadata(metadata),
    outputs: isCode ? keep(old.outputs, outputs ?? []) : undefined,
    source: before === source || (before && trimSource(before) === source) ? old.source : lines
  });
  const keys = Object.keys(old);
  const same = items.length === keys.length && items.every(([key, value]) => value === old[key]);
  // Jupyter writes keys in order, so a key out of place would move at its next save.
  if (keys.every((key, i) => !i || keys[i - 1] < key)) items.sort(([a], [b]) => (a < b ? -1 : 1));
  return (same ? old : Object.fromEntries(items)) as ICell;
}

/** An nbformat cell, or a shared model's, as a cell to match. */
export function contentOf(cell: {
  id?: unknown;
  cell_type?: unknown;
  source?: unknown;
  metadata?: unknown;
}): KnownCell {
  const { id, cell_type, source, metadata } = cell;
  return {
    id: typeof id === 'string' && id ? id : undefined,
    type: cell_type as CellType,
    source: trimSource(joined(source)),
    metadata: (metadata ?? {}) as Metadata
  };
}

/** As `contentOf`, without the metadata that running or folding changes. */
export function ipynbContent(cell: Parameters<typeof contentOf>[0]): KnownCell {
  const content = contentOf(cell);
  return { ...content, metadata: withoutVolatile(content.metadata) };
}

/** For each of `cells`, the one of `old` that it continues. */
export function counterparts<T extends KnownCell>(
  old: readonly T[],
  cells: readonly KnownCell[]
): (T | undefined)[] {
  const trimmed = old.map(cell => ({ ...cell, source: trimSource(cell.source) }));
  return matchCells(trimmed, cells).map(index => old[index]);
}

/** Whether it has outputs, an execution count or attachments, which a script alone would lose. */
export function hasOutputs(json: CellJson | undefined): boolean {
  const filled = (value: unknown) => Object.keys(value ?? {}).length > 0;
  return (
    filled(json?.outputs) || filled(json?.attachments) || countOf(json?.execution_count) !== null
  );
}

/** Whether both have the same outputs and attachments, with their text whole or in lines. */
export function sameOutputs(one: CellJson, other: CellJson): boolean {
  const whole = (_: string, value: unknown): unknown =>
    Array.isArray(value) && value.every(item => typeof item === 'string') ? value.join('') : value;
  const [a, b] = [one, other].map(json =>
    JSON.stringify([json.execution_count, rawOutputs(json), json.attachments], whole)
  );
  return a === b || sameJSON(JSON.parse(a), JSON.parse(b));
}

/** A cell's outputs as nbformat has them. A model adds `transient`, which no file may hold. */
export function rawOutputs(json: CellJson | undefined): IOutput[] {
  const outputs: unknown[] = Array.isArray(json?.outputs) ? json.outputs : [];
  return outputs.filter(isRecord).map(({ transient, ...output }) => output as IOutput);
}

/** A cell's outputs in the form that `run` gives them: no field left out, each text in one piece. */
export function storedOutputs(json: CellJson | undefined): Output[] {
  return rawOutputs(json).flatMap(output => readOutput(output) ?? []);
}

export function readBundle(data: unknown): MimeBundle {
  const entries = Object.entries(isRecord(data) ? data : {});
  return Object.fromEntries(
    entries.map(([type, value]) => [type, isJsonType(type) ? value : joined(value)])
  );
}

function isJsonType(type: string): boolean {
  return /^application\/(.*\+)?json$/.test(type);
}

export function countOf(value: unknown): number | null {
  return typeof value === 'number' ? value : null;
}

/** The old value if it is equal to the new, so that it keeps its text in the file. */
export function keep<T>(old: T | undefined, value: T): T {
  return old !== undefined && sameJSON(old, value) ? old : value;
}

function readOutput(output: Record<string, unknown>): Output | undefined {
  const { output_type, metadata, traceback } = output;
  const display = { data: readBundle(output.data), metadata: isRecord(metadata) ? metadata : {} };
  switch (output_type) {
    case 'stream':
      return { output_type, name: joined(output.name) || 'stdout', text: joined(output.text) };
    case 'display_data':
      return { output_type, ...display };
    case 'execute_result':
      return { output_type, execution_count: countOf(output.execution_count), ...display };
    case 'error':
      return {
        output_type,
        ename: joined(output.ename) || 'Error',
        evalue: joined(output.evalue),
        traceback: [traceback ?? []].flat().map(joined)
      };
    default:
      return undefined;
  }
}

function joined(value: unknown): string {
  return [value ?? '']
    .flat()
    .map(part => (typeof part === 'string' ? part : JSON.stringify(part)))
    .join('');
}
