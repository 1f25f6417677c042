import fc from 'fast-check';
import {
  type Cell,
  changeDialect,
  createScript,
  dialectNames,
  type Draft,
  languageOf,
  readScript,
  trimSource,
  writeScript
} from '..';
import { cell, text } from './arbitraries';
import { cellsOf, draftsOf, plain } from './helpers';

/** Set `FC_SEED` and `FC_RUNS` to search further than the suite does. */
const RUNS = {
  seed: Number(process.env.FC_SEED ?? 3),
  numRuns: Number(process.env.FC_RUNS ?? 200)
};

const trimmed = (cells: readonly Cell[]) =>
  cells.map(cell => ({ ...plain(cell), source: trimSource(cell.source) }));
const linesOf = (text: string) => text.match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? [];

const SUBJECTS = [
  ...dialectNames.map(dialect => [dialect, 'a.py'] as const),
  ['percent', 'a.js'],
  ['percent', 'a.m'],
  ['light', 'a.rs']
] as const;

describe.each(SUBJECTS)('%s in %s', (dialect, path) => {
  const sign = languageOf(path)!.comment;
  const scripts = text(dialect, sign).map(text => readScript(text, path));

  test('writing what was read gives the text, and the cells tile it', () => {
    const law = fc.property(scripts, script => {
      expect(writeScript(draftsOf(script), script)).toBe(script.text);
      expect(trimmed(script.cells)).toEqual(script.cells.map(plain));
      script.cells.forEach(({ startLine, sourceLine, endLine }, i) => {
        const next = script.cells[i + 1]?.startLine ?? linesOf(script.text).length + 1;
        expect(endLine).toBe(next - 1);
        expect(startLine <= sourceLine && sourceLine <= endLine).toBe(true);
      });
    });
    fc.assert(law, RUNS);
  });

  test('reading a new script gives its cells', () => {
    const law = fc.property(fc.array(cell(sign), { maxLength: 6 }), cells => {
      expect(cellsOf(createScript(cells, path, dialect), path)).toEqual(trimmed(cells));
    });
    fc.assert(law, RUNS);
  });

  test('reading gives the cells after any edits, moves, copies and insertions', () => {
    const change = fc.tuple(
      fc.nat(),
      cell(sign),
      fc.subarray(['type', 'source', 'metadata'] as const),
      fc.boolean()
    );
    const law = fc.property(scripts, fc.array(change, { maxLength: 6 }), (script, changes) => {
      const old = draftsOf(script);
      const drafts = changes.map(([pick, other, fields, append], i): Draft => {
        const draft = old[(append ? i : pick) % (old.length + 1)] ?? other;
        const changed = { ...draft, ...Object.fromEntries(fields.map(key => [key, other[key]])) };
        return append && changed.source !== draft.source
          ? { ...changed, source: `${draft.source}\n${other.source}` }
          : changed;
      });
      const read = readScript(writeScript(drafts, script), path);
      expect(read.cells.map(plain)).toEqual(trimmed(drafts));
      expect(read.metadata).toEqual(script.metadata);
    });
    fc.assert(law, RUNS);
  });

  test('another dialect holds the same cells', () => {
    const law = fc.property(scripts, fc.constantFrom(...dialectNames), (script, other) => {
      expect(cellsOf(changeDialect(script, other), path)).toEqual(script.cells.map(plain));
    });
    fc.assert(law, RUNS);
  });

  test('editing one cell changes only its lines', () => {
    const law = fc.property(scripts, fc.nat(), (script, pick) => {
      fc.pre(script.cells.length > 0);
      const index = pick % script.cells.length;
      const { source, startLine, endLine } = script.cells[index];
      const drafts = draftsOf(script);
      drafts[index] = { ...drafts[index], source: source.replace(/\n|$/, '\nprobe = 1$&') };
      const before = linesOf(script.text);
      const after = writeScript(drafts, script);
      const [above, below] = [
        before.slice(0, startLine - 1).join(''),
        before.slice(endLine).join('')
      ];
      expect(after.slice(0, above.length)).toBe(above);
      expect(after.slice(after.length - below.length)).toBe(below);
    });
    fc.assert(law, RUNS);
  });
});
