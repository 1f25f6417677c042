/** What an editor's plugin shows of a notebook, and moves by. */

import type { Snapshot } from './buffer';
import type { CellStatus, Connection } from './extensions';
import type { Standing } from './standings';

const CONNECTIONS: Record<Connection, string> = {
  no_server: 'no server',
  closed: 'not open',
  headless: 'no page',
  page: 'live'
};

export function summarise(connection: Connection, standings: (Standing | null)[]): string {
  const count = (test: (standing: Standing) => boolean, word: string): string => {
    const { length } = standings.filter(standing => standing && test(standing));
    return length ? `${length} ${word}` : '';
  };
  const parts = [
    CONNECTIONS[connection],
    standings.some(standing => standing?.state === 'running') ? 'running' : '',
    count(({ state }) => state === 'queued', 'queued'),
    count(({ state }) => state === 'failed', 'failed'),
    count(({ stale }) => stale, 'stale')
  ];
  return parts.filter(Boolean).join(', ');
}

export function cellStatuses({ script }: Snapshot, standings: (Standing | null)[]): CellStatus[] {
  return script.cells.map(({ startLine, sourceLine, endLine }, index) => {
    const { state, stale, label } = standings[index] ?? {};
    return { start: startLine - 1, body: sourceLine - 1, end: endLine - 1, state, stale, label };
  });
}
