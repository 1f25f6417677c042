import { command } from '../../client/api';
import { locate } from '../../client/locate';
import { BridgeError, type Selection } from '../../protocol';
import { suggestingOpen } from '../hints';
import type { Outcome } from '../outcome';
import { deliver } from '../../client/copies/deliver';
import { attend, type AttendOptions, describeRun } from '../run/attend';
import { Progress } from '../../client/run/progress';
import { noteDifference, type SendOptions, textToSend, withNotes } from '../sending';

const SCOPES = ['above', 'below', 'through'] as const;

interface RunOptions extends SendOptions, AttendOptions, Partial<Record<Scope, boolean>> {
  line?: number;
  cell?: string[];
  kernel?: string;
  wait: boolean;
}

type Scope = (typeof SCOPES)[number];

export default async function run(file: string, options: RunOptions): Promise<Outcome> {
  const { client, kernel, prefer } = options;
  const chosen = selection(options);
  const text = await textToSend(options);
  const target = await locate(file, options.server);
  const { server, path } = target;
  const executing = deliver(file, target, { text, prefer }, async (fields, shift) => {
    const request = { path, client, kernel, ...fields, ...(shift?.selection(chosen) ?? chosen) };
    return { ...(await command(server, 'execute', request)), shift };
  });
  const { reply, remarks, pulled } = await suggestingOpen(file, executing);
  const { run: id, cells, shift, ...synced } = reply;
  if (!options.json) {
    noteDifference(synced, remarks);
  }
  const localLine = shift && !pulled ? (line: number) => shift.localLine(line) : undefined;
  const progress = new Progress({ id, status: 'queued', cells, lines: {} }, file, localLine);
  const outcome = options.wait
    ? await attend(target, progress, options)
    : { data: describeRun(progress), text: id };
  return { ...outcome, data: { path, ...outcome.data, ...synced, ...withNotes(remarks) } };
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
