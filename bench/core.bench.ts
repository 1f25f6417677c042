/** Reading, matching and following dependencies, with no server. */

import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { test } from '@playwright/test';
import { buildSync } from 'esbuild';

import { compare, note, short } from './support/figures';
import { cells, scriptOf } from './support/notebooks';

const json = (program: string, ...args: string[]) =>
  JSON.parse(execFileSync(program, args).toString());

/** What n log n comes to, from 1,000 to 10,000. */
const N_LOG_N = 13.3;

test('reading and matching', () => {
  const outfile = test.info().outputPath('core.cjs');
  const entryPoints = [join(__dirname, 'support/core.ts')];
  buildSync({
    entryPoints,
    outfile,
    bundle: true,
    platform: 'node',
    mainFields: ['module', 'main']
  });
  const measured = json(process.execPath, '--expose-gc', outfile);
  const { reading, memory, chain, changed, identical } = measured;

  [1000, 10_000].forEach((count, at) => {
    const file = test.info().outputPath('x.py');
    writeFileSync(file, scriptOf(cells(count)));
    const python = join(process.env.BENCH_JUPYTEXT!, 'bin/python');
    const theirs = json(
      python,
      join(__dirname, 'support/read_with_jupytext.py'),
      file,
      at ? '3' : '9'
    );
    const work = `Reading ${count.toLocaleString('en')} cells`;
    compare(work, reading[at], ['`jupytext.reads`', theirs], { faster: 20 });
  });
  compare('Reading 10,000 cells', reading[1], ['1,000 cells', reading[0]], { within: 12 });
  note({
    work: 'Memory of 10,000 cells',
    ours: `${short(memory[1] / 2 ** 20)} MiB`,
    other: `1,000 cells: ${short(memory[0] / 2 ** 20)} MiB`,
    ratio: `${short(memory[1] / memory[0])}×`,
    target: '12×',
    met: memory[1] <= 12 * memory[0]
  });
  for (const [kind, [few, many]] of Object.entries<number[][]>({ changed, identical })) {
    compare(`Matching 10,000 cells, all ${kind}`, many, ['1,000 cells', few], { within: N_LOG_N });
  }
  // Ten times the cells would take a hundred times as long if the work were quadratic.
  compare('Following a chain of 20,000 assignments', chain[1], ['2,000', chain[0]], { within: 30 });
});
