import { command } from '../../client/api';
import { locate } from '../../client/locate';
import { BridgeError, type Selection } from '../../protocol';
import { suggestingOpen } from '../hints';
import type { Outcome } from '../outcome';
import { attend, type AttendOptions, describeRun } from '../run/attend';
import { Progress } from '../run/progress';
import { noteDifference, type SendOptions, textToSend } from '../sending';

const SCOPES = ['above', 'below', 'through'] as const;

interface RunOptions extends SendOptions, AttendOptions, Partial<Record<Scope, boolean>> {
  line?: number;
  cell?: string[];
  kernel?: string;
  wait: boolean;
}

type Scope = (typeof SCOPES)[number];

export default async function run(file: string, options: RunOptions): Promise<Outcome> {
  const { client, kernel } = options;
  const request = { ...selection(options), text: await textToSend(options), client, kernel };
  const target = await locate(file, options.server);
  const { path } = target;
  const executing = command(target.server, 'execute', { path, ...request });
  const { run: id, cells, ...synced } = await suggestingOpen(file, executing);
  if (!options.json) {
    noteDifference(synced);
  }
  const progress = new Progress({ id, status: 'queued', cells, lines: {} }, file);
  const outcome = options.wait
    ? await attend(target, progress, options)
    : { data: describeRun(progress), text: id };
  return { ...outcome, data: { path, ...outcome.data, ...synced } };
}

function selection(options: RunOptions): Selection {
  const { line, cell: cells } = options;
  const scope = SCOPES.find(name => options[name]);
  if (scope && !line && !cells) {
    const hint = 'Add --line N or --cell SPEC.';
    throw new BridgeError('bad_request', `--${scope} needs a cell to count from.`, hint);
  }
  return { line, cells, scope };
}
