import { stripColour } from '../../client/ansi';
import type { Failure } from '../outcome';
import type { Progress } from '../../client/run/progress';
import { errorLine, type ScriptError } from '../../client/run/traceback';

/** A cell raised. `index` is that cell's in the script. */
interface CellFailure extends Failure, ScriptError {
  path: string;
  index: number | null;
}

/** What went wrong in a run that has ended, if anything. */
export function verdict(progress: Progress): Failure | CellFailure | undefined {
  const { run, file } = progress;
  if (run.status === 'ok') {
    return undefined;
  }
  if (run.status === 'kernel_dead') {
    return {
      code: 'kernel_dead',
      message: 'The kernel died or was shut down during the run.',
      hint: 'Its variables are gone, so run the earlier cells again. If it died, check its memory.'
    };
  }
  const cell = run.cells.findIndex(({ status }) => status === 'error');
  if (cell < 0) {
    return {
      code: 'aborted',
      message: 'The run was aborted before all its cells had run.',
      hint: 'An earlier run failed or was interrupted, or the kernel restarted. Run it again.'
    };
  }
  const error = progress.errorOf(cell);
  const lacksInput = error.ename === 'StdinNotImplementedError';
  if (lacksInput) {
    error.evalue = 'input() has nobody to answer it. Run without --no-wait, or with a tab open.';
  }
  return {
    code: 'cell_error',
    message: errorLine(file, error),
    hint: 'Fix the cell and run it again.',
    path: file,
    index: run.cells[cell].index,
    ...error,
    traceback: error.traceback.map(stripColour)
  };
}
