/** What `edit` was asked to do, from the several ways in which it can be spelled. */

import { once } from 'node:events';
import { isPosition } from '../notebook/ids';
import { usage } from '../operations/context';
import type { EditAction, EditRequest } from '../operations/edit/actions';
import { type CellType, trimSource } from '../script';
import type { ServerOptions } from './outcome';
import { readStdin } from './sending';

export interface EditOptions extends ServerOptions, Omit<EditRequest, 'action' | 'type'> {
  type?: string;
  text?: string;
  to?: string;
  index?: string;
  stdin?: boolean;
  ifRevision?: string;
}

type Field = Exclude<keyof EditRequest, 'action'>;

/** For each action: what a word after the cell stands for, and the options that it has a use for. */
const ACTIONS = {
  replace: { value: 'source', takes: ['source', 'type', 'name'] },
  insert: { value: 'source', takes: ['source', 'type', 'name', 'before', 'after', 'at'] },
  delete: { value: 'cell', takes: [] },
  move: { value: 'at', takes: ['before', 'after', 'at'] },
  split: { value: 'at', takes: ['at', 'name'] },
  merge: { value: 'cell', takes: ['type', 'name'] },
  type: { value: 'type', takes: ['type'] },
  name: { value: 'name', takes: ['name'] },
  'clear-outputs': { value: 'cell', takes: [] },
  format: { value: 'cell', takes: ['with'] }
} satisfies Record<EditAction, { value: Field; takes: Field[] }>;

const ALIASES = new Map<string, EditAction>([
  ['add', 'insert'],
  ['append', 'insert'],
  ['remove', 'delete'],
  ['join', 'merge'],
  ['set-type', 'type'],
  ['set-name', 'name'],
  ['rename', 'name'],
  ['clear', 'clear-outputs'],
  ['clear-output', 'clear-outputs']
]);

const OPTIONAL = ['source', 'type', 'name', 'before', 'after', 'at', 'with'] as const;

/** An agent's shell may leave standard input open and never write to it. */
const PIPE_MS = 10_000;

/** `words` follow the action: the cell, unless an option names it, and then the action's value. */
export function parseRequest(word: string, words: string[], options: EditOptions): EditRequest {
  const action = actionOf(word);
  const { value, takes }: { value: Field; takes: Field[] } = ACTIONS[action];
  const rest = [...words];
  let { cell } = options;
  if (value === 'cell' && rest.length) cell = [...(cell ?? []), ...rest.splice(0)];
  const isSource =
    action === 'insert' && rest.length === 1 && hasPlace(options) && !isPosition(rest[0]);
  if (!cell && !options.line && rest.length && !isSource) cell = rest.splice(0, 1);
  if (rest.length > 1) {
    throw usage(`Too many arguments for ${action}.`, 'Put quotes around a value with spaces.');
  }

  const given = (field: Field, ...spellings: (string | undefined)[]): string | undefined => {
    // `--to` is as natural for a type or a name as for a place.
    const to =
      (value === 'type' || value === 'name' ? value : 'at') === field ? options.to : undefined;
    const all = [...spellings, to, value === field ? rest[0] : undefined];
    const [first, second] = all.filter(spelling => spelling !== undefined);
    if (second === undefined) return first;
    throw usage(`The ${field === 'at' ? 'place' : field} is given twice.`, 'Give it once.');
  };
  const request: EditRequest = {
    action,
    cell,
    line: options.line,
    source: given('source', options.source, options.text, options.stdin ? '-' : undefined),
    type: typeOf(given('type', options.type)),
    name: given('name', options.name),
    with: options.with,
    before: options.before,
    after: options.after,
    at: given('at', options.at, options.index)
  };
  const unused = OPTIONAL.find(field => request[field] !== undefined && !takes.includes(field));
  if (unused) {
    throw usage(`${action} has no use for --${unused}.`, 'See `jupyter-bridge edit --help`.');
  }
  return request;
}

/** The request with its source, if it needs one, read from standard input unless it was given. */
export async function withSource(request: EditRequest): Promise<EditRequest> {
  const { action, source } = request;
  if (ACTIONS[action].value !== 'source') return request;
  if (source !== undefined && source !== '-') return { ...request, source: trimSource(source) };
  const piped = source === '-' || (await hasInput());
  const text = trimSource((piped && (await readStdin())) || '');
  // A pipe is also empty when the command before it failed, which must not wipe a cell.
  if (text) return { ...request, source: text };
  throw usage(
    `${action} got no source.`,
    "Give --source TEXT, or --stdin and the text on standard input. An empty cell is --source ''."
  );
}

/** A new cell that has its place needs no other cell to be named. */
function hasPlace({ before, after, at, to, index }: EditOptions): boolean {
  return [before, after, at, to, index].some(place => typeof place === 'string');
}

async function hasInput(): Promise<boolean> {
  if (process.stdin.isTTY) return false;
  try {
    await once(process.stdin, 'readable', { signal: AbortSignal.timeout(PIPE_MS) });
    return true;
  } catch {
    process.stdin.destroy();
    return false;
  }
}

function actionOf(word: string): EditAction {
  const action = Object.hasOwn(ACTIONS, word) ? (word as EditAction) : ALIASES.get(word);
  if (action) return action;
  throw usage(`There is no action "${word}".`, `Choose from ${Object.keys(ACTIONS).join(', ')}.`);
}

function typeOf(word: string | undefined): CellType | undefined {
  const type = word === 'md' ? 'markdown' : word;
  if (type === undefined || type === 'code' || type === 'markdown' || type === 'raw') return type;
  throw usage(`There is no cell type "${word}".`, 'Choose from code, markdown, raw.');
}
