import type { CodeLens } from 'vscode-languageserver';
import { offer } from './commands';
import type { CommandName } from './extensions';
import type { Notebook } from './notebook';
import { atMost } from './pacer';
import type { Standing } from './standings';

/** Not every editor can be told to ask again, so states on their way are worth a short wait. */
const STATES_MS = 250;

/** Each code cell has "Run cell" and its state. The first stale one also has "Run stale cells". */
export async function codeLenses({ buffer, standings }: Notebook): Promise<CodeLens[]> {
  await atMost(STATES_MS, standings.idle());
  const { snapshot, uri } = buffer;
  const known = standings.of(snapshot);
  const firstStale = known.findIndex(standing => standing?.stale);
  return snapshot.script.cells.flatMap(({ type, startLine }, index) => {
    if (type !== 'code') return [];
    const range = snapshot.rangeOf(startLine - 1);
    const standing = known[index];
    const commands = [offer('runCell', { uri, range })];
    if (standing) commands.push(offer(remedy(standing), { uri, range }, standing.label));
    if (index === firstStale) commands.push(offer('runStale', { uri }));
    if (standing?.state === 'running') commands.push(offer('interrupt', { uri }, 'Interrupt'));
    return commands.map(command => ({ range, command }));
  });
}

/** What a click on a state does. */
function remedy({ state, stale }: Standing): CommandName {
  return stale || state === 'never_run' ? 'runNeeded' : 'showCell';
}
