import type { CodeLens } from 'vscode-languageserver';
import type { OpenNotebook } from '../documents/notebook';
import type { CommandName } from '../extensions';
import { atMost } from '../pacer';
import { offer } from './commands';
import type { LabelledState } from './states';

/** Not every editor can be told to ask again, so states on their way are worth a short wait. */
const STATES_MS = 250;

/** Each code cell has "Run cell" and its state. The first stale one also has "Run stale cells". */
export async function codeLenses({ buffer, states }: OpenNotebook): Promise<CodeLens[]> {
  await atMost(STATES_MS, states.idle());
  const { snapshot, uri } = buffer;
  const known = states.of(snapshot);
  const firstStale = known.findIndex(info => info?.stale);
  return snapshot.script.cells.flatMap(({ type, startLine }, index) => {
    if (type !== 'code') return [];
    const range = snapshot.rangeOf(startLine - 1);
    const info = known[index];
    const commands = [offer('runCell', { uri, range })];
    if (info) commands.push(offer(remedy(info), { uri, range }, info.label));
    if (index === firstStale) commands.push(offer('runStale', { uri }));
    if (info?.state === 'running') commands.push(offer('interrupt', { uri }, 'Interrupt'));
    return commands.map(command => ({ range, command }));
  });
}

/** What a click on a state does. */
function remedy({ state, stale }: LabelledState): CommandName {
  return stale || state === 'never_run' ? 'runNeeded' : 'showCell';
}
