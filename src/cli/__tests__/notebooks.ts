/** Notebooks as Jupyter stores them. */

export const PNG =
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==';

export const stream = (text, name = 'stdout') => ({ name, output_type: 'stream', text });
export const display = data => ({ data, metadata: {}, output_type: 'display_data' });
export const figure = display({ 'image/png': PNG, 'text/plain': ['<Figure size 1x1>'] });
export const raised = {
  ename: 'ZeroDivisionError',
  evalue: 'division by zero',
  output_type: 'error',
  traceback: ['\x1b[31m----> 1 secret / 0\x1b[0m', 'ZeroDivisionError: division by zero']
};

export const code = (source, ...outputs) => ({
  cell_type: 'code',
  execution_count: outputs.length ? 1 : null,
  id: undefined,
  metadata: {},
  outputs,
  source: source.split(/(?<=\n)/)
});

export const prose = (source, attachments?) => ({
  attachments,
  cell_type: 'markdown',
  id: undefined,
  metadata: {},
  source: source.split(/(?<=\n)/)
});

export function ipynb(cells, metadata = {}, indent: number | string = 1) {
  const all = cells.map((cell, at) => ({ ...cell, id: `id-${at}` }));
  return `${JSON.stringify({ cells: all, metadata, nbformat: 4, nbformat_minor: 5 }, null, indent)}\n`;
}
