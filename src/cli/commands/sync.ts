import { command } from '../../client/api';
import { locate } from '../../client/locate';
import { asArgument } from '../../client/shell';
import type { Outcome } from '../outcome';
import { deliver } from '../../client/copies/deliver';
import { noteDifference, type SendOptions, textToSend, withNotes } from '../sending';
import { note } from '../terminal';

export default async function sync(file: string, options: SendOptions): Promise<Outcome> {
  const text = await textToSend(options);
  const target = await locate(file, options.server);
  const { server, path } = target;
  const { client, prefer } = options;
  const { reply, remarks } = await deliver(file, target, { text, prefer }, fields =>
    command(server, 'sync', { path, client, ...fields })
  );
  if (!options.json) {
    noteDifference(reply, remarks);
    if (!reply.open) {
      note(`${file} is not open in any tab. To see it: jupyter-bridge open ${asArgument(file)}`);
    }
  }
  return { data: { path, ...reply, ...withNotes(remarks) } };
}
