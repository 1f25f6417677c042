import { type ParseError, parse, printParseErrorCode } from 'jsonc-parser';
import { BridgeError } from '../protocol/errors';
import { type Cell, isRecord } from './cell';
import { checkCellCount } from './limits';
import { Lines } from './lines';

type Json = Record<string, unknown>;

export interface NotebookCell extends Cell {
  readonly id?: string;
  /** The cell as the file has it, with its outputs and attachments. */
  readonly json: Json;
}

export interface Notebook {
  readonly text: string;
  readonly path: string;
  readonly metadata: Json;
  readonly cells: readonly NotebookCell[];
  /** The whole file. */
  readonly json: Json;
}

const REPAIR = 'Repair the file in a text editor, or restore it from version control.';

/** Read an `.ipynb` of nbformat 4. Throws `bad_notebook`, naming the place, or `too_large`. */
export function readNotebook(text: string, path: string): Notebook {
  const fail = (problem: string, hint = REPAIR) =>
    new BridgeError('bad_notebook', `${path} is not a valid notebook: ${problem}.`, hint);

  const body = text.replace(/^\ufeff/, '');
  let json: unknown;
  try {
    json = JSON.parse(body);
  } catch {
    throw fail(...syntaxProblem(body));
  }
  if (!isRecord(json)) throw fail('it is not a JSON object');
  if (typeof json.nbformat === 'number' && json.nbformat !== 4) {
    throw fail(
      `it is in nbformat ${json.nbformat}, not 4`,
      'Convert it with `jupyter nbconvert --to notebook --nbformat 4`.'
    );
  }
  const metadata = json.metadata ?? {};
  if (!isRecord(metadata)) throw fail('"metadata" is not an object');
  if (!Array.isArray(json.cells)) throw fail('it has no list of "cells"');
  checkCellCount(json.cells.length, path);

  const cells = json.cells.map((cell: unknown, index): NotebookCell => {
    const place = `cells[${index}]`;
    if (!isRecord(cell)) throw fail(`${place} is not an object`);
    const { cell_type: type, id, source, outputs } = cell;
    if (type !== 'code' && type !== 'markdown' && type !== 'raw') {
      throw fail(`${place}.cell_type is ${JSON.stringify(type)}, not code, markdown or raw`);
    }
    const parts: unknown[] = Array.isArray(source) ? source : [source];
    if (parts.some(part => typeof part !== 'string')) throw fail(`${place}.source is not text`);
    const metadata = cell.metadata ?? {};
    if (!isRecord(metadata)) throw fail(`${place}.metadata is not an object`);
    if (outputs !== undefined && !Array.isArray(outputs)) {
      throw fail(`${place}.outputs is not a list`);
    }
    return {
      type,
      source: parts.join('').replace(/\r\n?/g, '\n'),
      metadata,
      json: cell,
      ...(typeof id === 'string' && id ? { id } : {})
    };
  });
  return { text, path, metadata, cells, json };
}

/** `JSON.parse` names the place on some engines only, so a second parser finds it. */
function syntaxProblem(text: string): [problem: string, hint?: string] {
  if (!text.trim()) return ['it is empty'];
  if (text.startsWith('version https://git-lfs')) {
    return ['it is a Git LFS pointer', 'Fetch the file with `git lfs pull`.'];
  }
  const errors: ParseError[] = [];
  parse(text, errors, { disallowComments: true });
  if (!errors.length) return ['it is not JSON'];
  const { offset, error } = errors[0];
  const before = new Lines(`${text.slice(0, offset)}.`).text;
  if (text.startsWith('<<<<<<<', offset)) {
    return [`line ${before.length} starts a merge conflict`, 'Resolve the conflict first.'];
  }
  const problem = printParseErrorCode(error)
    .replace(/\B[A-Z]/g, ' $&')
    .toLowerCase();
  return [`${problem} at line ${before.length}, column ${before.at(-1)!.length}`];
}
