/** Run in a Node of its own, with `--expose-gc`. Prints what the pure code takes, as JSON. */

import { assess, ExecutionHistory, flowCell } from '../../src/dataflow';
import { matchCells } from '../../src/reconcile';
import { decodeScript, python, readScript } from '../../src/script';
import { cells, scriptOf } from './notebooks';

const ROUNDS = 21;
const WARM_UP = 3;

/** `prepare` gives new input each time, so that no cache can answer. */
function time<T>(prepare: (round: number) => T, work: (input: T) => unknown): number[] {
  const samples = Array.from({ length: WARM_UP + ROUNDS }, (_, round) => {
    const input = prepare(round);
    gc!();
    const began = performance.now();
    work(input);
    return performance.now() - began;
  });
  return samples.slice(WARM_UP);
}

const bytesOf = (count: number, round: number) => Buffer.from(scriptOf(cells(count, `v${round}`)));
const read = (bytes: Buffer) => readScript(decodeScript(bytes).text, 'x.py');

/** The bytes of heap that a script holds on to, as an average over several. */
function memory(count: number): number {
  const inputs = Array.from({ length: 10 }, (_, round) => bytesOf(count, round));
  read(Buffer.from('pass'));
  gc!();
  const before = process.memoryUsage().heapUsed;
  const scripts = inputs.map(read);
  gc!();
  return (process.memoryUsage().heapUsed - before) / scripts.length;
}

const known = (sources: string[]) =>
  sources.map(source => ({ type: 'code' as const, source, metadata: {} }));

function matching(make: (count: number) => [string[], string[]]): number[][] {
  return [10_000, 1000]
    .map(count =>
      time(
        () => make(count).map(known),
        ([before, after]) => matchCells(before, after)
      )
    )
    .reverse();
}

const same = (count: number) => Array.from({ length: count }, () => cells(1)[0]);

/** Each cell holds the value of the one before. Parsing is left out: it is linear, and cached. */
function chain(count: number): number[] {
  const sources = Array.from({ length: count }, (_, n) => `x${n + 1} = [x${n}]`);
  const flow = known(sources).map((cell, at) => flowCell(String(at), cell, python));
  return time(
    () => new ExecutionHistory(),
    history => assess(flow, history, null)
  );
}

console.log(
  JSON.stringify({
    reading: [10_000, 1000].map(count => time(round => bytesOf(count, round), read)).reverse(),
    memory: [1000, 10_000].map(memory),
    chain: [20_000, 2000].map(chain).reverse(),
    changed: matching(count => [cells(count), cells(count, 'other')]),
    identical: matching(count => [same(count), ['first', ...same(count), 'last']])
  })
);
