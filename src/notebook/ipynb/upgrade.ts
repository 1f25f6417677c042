/** nbformat 3 as nbformat 4, which is how Jupyter opens it and then saves it. */

import { isRecord } from '../../script';

type Json = Record<string, unknown>;

const MIME_TYPES = new Map([
  ['text', 'text/plain'],
  ['html', 'text/html'],
  ['svg', 'image/svg+xml'],
  ['png', 'image/png'],
  ['jpeg', 'image/jpeg'],
  ['pdf', 'application/pdf'],
  ['latex', 'text/latex'],
  ['json', 'application/json'],
  ['javascript', 'application/javascript']
]);

const records = (value: unknown): Json[] => (Array.isArray(value) ? value.filter(isRecord) : []);
const joined = (value: unknown): string => [value ?? ''].flat().join('');

export function fromVersion3({ worksheets, metadata }: Json): Json {
  const { name, signature, ...kept } = isRecord(metadata) ? metadata : {};
  const cells = records(worksheets).flatMap(sheet => records(sheet.cells).map(upgradeCell));
  return { cells, metadata: kept, nbformat: 4, nbformat_minor: 4 };
}

function upgradeCell(cell: Json): Json {
  const { cell_type: type, source = '', collapsed, level } = cell;
  const metadata = isRecord(cell.metadata) ? cell.metadata : {};
  if (type === 'code') {
    return {
      cell_type: type,
      execution_count: cell.prompt_number ?? null,
      metadata: { ...metadata, ...(typeof collapsed === 'boolean' && { collapsed }) },
      outputs: records(cell.outputs).map(upgradeOutput),
      source: cell.input ?? ''
    };
  }
  if (type !== 'heading')
    return { cell_type: type === 'html' ? 'markdown' : type, metadata, source };
  const marks = '#'.repeat(Math.min(Math.max(Number(level) || 1, 1), 6));
  return {
    cell_type: 'markdown',
    metadata,
    source: `${marks} ${joined(source).split('\n').join(' ')}`
  };
}

function upgradeOutput({ output_type: type, metadata, prompt_number, ...fields }: Json): Json {
  if (type === 'pyerr') return { ...fields, output_type: 'error' };
  if (type === 'stream') {
    return { name: fields.stream ?? 'stdout', output_type: type, text: fields.text ?? '' };
  }
  const data = byMimeType(fields);
  try {
    if ('application/json' in data) data['application/json'] = JSON.parse(joined(fields.json));
  } catch {
    // It stays the text that it was.
  }
  const display = { data, metadata: byMimeType(isRecord(metadata) ? metadata : {}) };
  return type === 'pyout'
    ? { ...display, execution_count: prompt_number ?? null, output_type: 'execute_result' }
    : { ...display, output_type: 'display_data' };
}

function byMimeType(bundle: Json): Json {
  return Object.fromEntries(
    Object.entries(bundle).map(([key, v]) => [MIME_TYPES.get(key) ?? key, v])
  );
}
