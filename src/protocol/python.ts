/**
 * An expression that runs one of the files of `jupyter_bridge/kernel` in a namespace of its own, and
 * gives what its `main` returns for `values`, which are JSON.
 */
export function pythonCall(program: string, ...values: unknown[]): string {
  // A JSON string is a Python string too.
  const [text, given] = [program, JSON.stringify(values)].map(each => JSON.stringify(each));
  const run = `__import__("builtins").exec(${text}, n)`;
  return `(lambda n: ${run} or n["main"](*__import__("json").loads(${given})))({})`;
}
