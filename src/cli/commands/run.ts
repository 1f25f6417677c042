import { BridgeError, type Selection } from '../../protocol';
import type { Outcome } from '../outcome';
import { conclude, launch, type LaunchOptions } from '../run/launch';
import { textToSend } from '../sending';
import { note } from '../terminal';

const SCOPES = ['above', 'below', 'through'] as const;

type Scope = (typeof SCOPES)[number];

export interface RunOptions extends LaunchOptions, Partial<Record<Scope, boolean>> {
  line?: number;
  cell?: string[];
  stale?: boolean;
  fresh?: boolean;
}

export default async function run(file: string, options: RunOptions): Promise<Outcome> {
  const { stale, fresh } = options;
  const order = { selection: selectionOf(options), text: await textToSend(options), stale, fresh };
  const launched = await launch(file, order, options);
  if (stale && !launched.progress.run.cells.length && !options.json) {
    note('Nothing is stale.');
  }
  return conclude(launched, options);
}

export function selectionOf(options: RunOptions): Selection {
  const { line, cell: cells } = options;
  const scope = SCOPES.find(name => options[name]);
  if (scope && !line && !cells) {
    const hint = 'Add --line N or --cell SPEC.';
    throw new BridgeError('bad_request', `--${scope} needs a cell to count from.`, hint);
  }
  return { line, cells, scope };
}
