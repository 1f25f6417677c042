import { Buffer } from 'buffer';
import { parse, type ParseError, printParseErrorCode } from 'jsonc-parser';
import { BridgeError } from '../../protocol/errors';
import { checkCellCount, type Encoding, isRecord, Lines } from '../../script';
import type { Notebook, NotebookCell } from '../format';
import type { CellJson } from './cell';
import { replaceConstants } from './constants';
import { fromVersion3 } from './upgrade';

export interface Ipynb extends Pick<Notebook, 'text' | 'path' | 'metadata'> {
  readonly cells: readonly (NotebookCell & { json: CellJson })[];
  readonly json: CellJson;
  /** If `text` is in nbformat 3: the text that `json` is of, and that a change is made to. */
  readonly upgraded?: string;
}

const REPAIR = 'Repair the file in a text editor, or restore it from version control.';

/** Read an `.ipynb` of nbformat 3 or 4. Throws `bad_notebook`, naming the place, or `too_large`. */
export function readIpynb(text: string, path: string): Ipynb {
  const fail = (problem: string, hint = REPAIR) =>
    new BridgeError('bad_notebook', `${path} is not a valid notebook: ${problem}.`, hint);

  const body = text.replace(/^\ufeff/, '');
  let json: unknown;
  try {
    json = JSON.parse(replaceConstants(body, () => 'null'));
  } catch {
    throw fail(...syntaxProblem(replaceConstants(body, word => '1'.repeat(word.length))));
  }
  if (!isRecord(json)) throw fail('it is not a JSON object');
  if (json.nbformat === 3 && Array.isArray(json.worksheets)) {
    const upgraded = `${JSON.stringify(fromVersion3(json), null, 1)}\n`;
    return { ...readIpynb(upgraded, path), text, upgraded };
  }
  if (json.nbformat === 3) throw fail('it is in nbformat 3, and has no list of "worksheets"');
  if (typeof json.nbformat === 'number' && json.nbformat !== 4) {
    throw fail(
      `it is in nbformat ${json.nbformat}, not 3 or 4`,
      'Convert it with `jupyter nbconvert --to notebook --nbformat 4`.'
    );
  }
  const metadata = json.metadata ?? {};
  if (!isRecord(metadata)) throw fail('"metadata" is not an object');
  if (!Array.isArray(json.cells)) throw fail('it has no list of "cells"');
  checkCellCount(json.cells.length, path);

  const cells = json.cells.map((cell: unknown, index): Ipynb['cells'][number] => {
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

/** An `.ipynb` is UTF-8, unless PowerShell's `>` wrote it. A UTF-8 byte order mark stays in the text. */
export function decodeIpynb(data: Uint8Array): { text: string; encoding: Encoding } {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  if (isUtf16(bytes)) {
    return { text: bytes.toString('utf16le', 2), encoding: { name: 'utf-16le', bom: true } };
  }
  const text = bytes.toString();
  const again = text.includes('\ufffd') ? Buffer.from(text) : bytes;
  if (again.equals(bytes)) return { text, encoding: { name: 'utf-8', bom: false } };
  const bad = bytes.findIndex((byte, i) => byte !== again[i]);
  const line = bytes.toString('latin1', 0, bad < 0 ? undefined : bad).split('\n').length;
  const message = `Line ${line} has bytes that are not valid UTF-8.`;
  throw new BridgeError('bad_encoding', message, 'Save the notebook as UTF-8.');
}

export function isUtf16(bytes: Uint8Array): boolean {
  return bytes[0] === 0xff && bytes[1] === 0xfe;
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
