import { asArgument } from '../../client/shell';
import { BridgeError } from '../../protocol';
import type { Outcome } from '../outcome';
import { conclude, launch, type LaunchOptions } from '../run/launch';
import { textToSend } from '../sending';

type Options = Omit<LaunchOptions, 'client'>;

export default async function exec(
  file: string,
  given: string | undefined,
  rest: Options
): Promise<Outcome> {
  const hint = `Give it as an argument or on standard input: jupyter-bridge exec ${asArgument(file)} 'print(1)'`;
  const isArgument = given !== undefined && given !== '-';
  if (isArgument && rest.stdin) {
    throw new BridgeError('bad_request', 'The code was given twice.', hint);
  }
  // A client of its own, so that the unsaved text of `run --stdin` stays in the page.
  const options = { ...rest, client: 'exec' };
  const stdin = !isArgument && (rest.stdin || given === '-' || !process.stdin.isTTY);
  const code = isArgument ? given : await textToSend({ ...options, stdin });
  if (!code?.trim()) {
    throw new BridgeError('bad_request', 'There is no code to run.', hint);
  }
  const launched = await launch(file, { code }, options);
  // How the page differs from the file is nothing to code that is no cell.
  const { open, revision } = launched.synced;
  return conclude({ ...launched, synced: { open, revision, conflicts: [] } }, options);
}
