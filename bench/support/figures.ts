/** Taking samples, and noting a row of the final table. */

import { setTimeout as sleep } from 'node:timers/promises';

import { test } from '@playwright/test';

export interface Row {
  work: string;
  ours: string;
  other: string;
  ratio: string;
  target: string;
  met: boolean;
}

export function percentile(samples: number[], share: number): number {
  return samples.toSorted((a, b) => a - b)[Math.ceil(share * samples.length) - 1];
}

export const median = (samples: number[]): number => percentile(samples, 0.5);

/** In ms, on a clock that the browser shares. */
export const now = (): number => performance.timeOrigin + performance.now();

/**
 * Take turns between the ways, so that whatever else the machine does weighs on all alike. The
 * pause is random, so that no way keeps step with the frames or with a poll.
 */
export async function sample(
  ways: ((round: number) => Promise<number>)[],
  { rounds = 40, warmUp = 5, pauseMs = 200 } = {}
): Promise<number[][]> {
  const samples = ways.map((): number[] => []);
  for (let round = 0; round < warmUp + rounds; round++) {
    for (const [at, way] of ways.entries()) {
      await sleep(pauseMs * (1 + Math.random()));
      const taken = await way(round);
      if (round >= warmUp) samples[at].push(taken);
    }
  }
  return samples;
}

export function note(row: Row): void {
  test.info().annotations.push({ type: 'row', description: JSON.stringify(row) });
}

export const short = (value: number): string => String(Number(value.toPrecision(3)));

interface Target {
  /** Ours may take at most this many times as long; or must be this many times as fast. */
  within?: number;
  faster?: number;
  /** The percentile that is compared. */
  at?: number;
}

export function compare(
  work: string,
  ours: number[],
  [name, theirs]: [string, number[]],
  { within, faster, at = 0.5 }: Target
): void {
  const spread = (samples: number[]) =>
    `${short(median(samples))} / ${short(percentile(samples, 0.95))} ms`;
  const ratio = percentile(ours, at) / percentile(theirs, at);
  note({
    work,
    ours: spread(ours),
    other: `${name}: ${spread(theirs)}`,
    ratio: faster ? `${short(1 / ratio)}× faster` : `${short(ratio)}×`,
    target: (faster ? `${faster}× faster` : `${within}×`) + (at === 0.5 ? '' : ` at p${at * 100}`),
    met: ratio <= (within ?? 1 / faster!)
  });
}
