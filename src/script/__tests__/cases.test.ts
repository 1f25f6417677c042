import iconv from 'iconv-lite';
import { cellName, decodeScript, encodeScript, readScript, writeScript } from '..';
import cases from './cases.json';
import { draftsOf, edit } from './helpers';

function bytesOf(text: string, encoding = 'utf-8'): Uint8Array {
  if (encoding === 'utf-8-sig') return bytesOf(`\ufeff${text}`);
  return new Uint8Array(iconv.encode(text, encoding));
}

describe.each(cases.filter(entry => !entry.error))('$name', ({ text, encoding, cells, names }) => {
  const bytes = bytesOf(text, encoding);
  const decoded = decodeScript(bytes);
  const script = readScript(decoded.text, 'a.py');

  test('has the expected cells', () => {
    expect(script.cells.map(cell => [cell.type, cell.source])).toEqual(cells);
    if (names) expect(script.cells.map(cellName)).toEqual(names);
  });

  test('is written back byte for byte', () => {
    expect(encodeScript(writeScript(draftsOf(script), script), decoded.encoding)).toEqual(bytes);
  });

  test('gains one line when any cell gains one', () => {
    script.cells.forEach(({ source }, index) => {
      const after = edit(text, index, { source: source.replace(/^.*/, '$&\nprobe') });
      const line = /(\r\n|\n)(# (MAGIC )?)?probe/;
      expect(after).toMatch(line);
      expect(after.replace(line, '')).toBe(text);
    });
  });
});

test.each(cases.filter(entry => entry.error))('$name is refused', ({ text, encoding, error }) => {
  expect(() => decodeScript(bytesOf(text, encoding))).toThrow(
    expect.objectContaining({ code: error })
  );
});
