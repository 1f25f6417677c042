import { command } from '../../client/api';
import { locate } from '../../client/locate';
import type { Outcome } from '../outcome';
import { noteDifference, type SendOptions, textToSend } from '../sending';
import { note } from '../terminal';

export default async function sync(file: string, options: SendOptions): Promise<Outcome> {
  const text = await textToSend(options);
  const { server, path } = await locate(file, options.server);
  const reply = await command(server, 'sync', { path, text, client: options.client });
  if (!options.json) {
    noteDifference(reply);
    if (!reply.open) {
      note(`${file} is not open in any tab. To see it: jupyter-bridge open ${file}`);
    }
  }
  return { data: { path, ...reply } };
}
