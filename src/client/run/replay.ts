import type { Run } from '../../protocol';
import type { Address } from '../address';
import { followRun } from './follow';
import { RunOutputs } from './outputs';
import { Progress } from './progress';

export interface Replay {
  progress: Progress;
  outputs: RunOutputs;
}

/** A run and its outputs as far as they have been recorded. */
export async function replayRun(server: Address, run: Run, file = run.path): Promise<Replay> {
  const [progress, outputs] = [new Progress(structuredClone(run), file), new RunOutputs()];
  for await (const event of followRun(server, run.id, { soFar: true, retryMs: 0 })) {
    progress.apply(event);
    if (event.type === 'message') {
      outputs.add(event);
    }
  }
  return { progress, outputs };
}
