/** Which Python runs a notebook, as users are told. */

import type { Interpreter } from '../protocol';

export function describeInterpreter({ python, kernel, why }: Interpreter): string {
  return `${python ?? kernel ?? 'the kernel for its language'}, ${why}`;
}

/** Empty unless the running kernel is not the one that the rule gives. */
export function movedNote(interpreter: Interpreter): string {
  const { running } = interpreter;
  const now = describeInterpreter(interpreter);
  return running
    ? `The kernel runs ${running}, but the file's Python is now ${now}. Restart the kernel to move to it.`
    : '';
}
