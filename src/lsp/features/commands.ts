/** The commands, and the code actions that offer them. */

import {
  type CodeAction,
  type CodeActionParams,
  type Command,
  ErrorCodes,
  type ExecuteCommandParams,
  Range,
  ResponseError
} from 'vscode-languageserver';
import { BridgeError, errorInfo, type Scope } from '../../protocol';
import { selectedCode } from '../documents/buffer';
import type { OpenNotebook } from '../documents/notebook';
import type { OpenNotebooks } from '../documents/notebooks';
import type { Editor } from '../editor';
import { COMMAND_PREFIX, type CommandName, type Place } from '../extensions';
import { Activity } from '../runs/activity';
import { insert, merge, move, rearrange, retype, split } from './editing';
import { goToFailed, goToRunning } from './places';
import { showVariables, viewVariable } from './variables';

type Definition = { title: string; isOffered?(notebook: OpenNotebook): boolean } & (
  | { atCursor(notebook: OpenNotebook, range: Range): unknown }
  | { anywhere(notebook: OpenNotebook, range?: Range): unknown }
);

const COMMANDS: Record<CommandName, Definition> = {
  runCell: { title: 'Run cell', atCursor: runFrom() },
  runAndAdvance: {
    title: 'Run cell and advance',
    atCursor(notebook, range) {
      const queued = runFrom()(notebook, range);
      notebook.advance(range.start.line);
      return queued;
    }
  },
  runSelection: { title: 'Run the selection or line', atCursor: runSelection },
  runAbove: { title: 'Run the cells above', atCursor: runFrom('above') },
  runBelow: { title: 'Run this cell and those below', atCursor: runFrom('below') },
  runAll: { title: 'Run all cells', anywhere: ({ runs }) => runs.start({}) },
  runStale: { title: 'Run stale cells', anywhere: notebook => runStale(notebook) },
  runNeeded: {
    title: 'Bring this cell up to date',
    atCursor: (notebook, range) => runStale(notebook, lineOf(notebook, range))
  },
  interrupt: { title: 'Interrupt the kernel', anywhere: notebook => notebook.control('interrupt') },
  restart: {
    title: 'Restart the kernel',
    anywhere: notebook => lasting(notebook, 'Restarting the kernel of', notebook.control('restart'))
  },
  shutdown: { title: 'Shut down the kernel', anywhere: notebook => notebook.control('shutdown') },
  showCell: {
    title: 'Show this cell in the page',
    atCursor: (notebook, range) => notebook.show(range.start.line)
  },
  keepLocal: {
    title: 'Keep my version',
    isOffered: ({ mirror }) => mirror.isInConflict,
    anywhere: ({ mirror }) => mirror.prefer('local')
  },
  keepServer: {
    title: "Take the server's version",
    isOffered: ({ mirror }) => mirror.isInConflict,
    anywhere: ({ mirror }) => mirror.prefer('server')
  },
  open: {
    title: 'Open in the browser',
    anywhere: notebook => lasting(notebook, 'Opening', notebook.open())
  },
  restartAndRunAll: { title: 'Restart the kernel and run all cells', anywhere: restartAndRunAll },
  insertAbove: editing('Insert a cell above', insert(0)),
  insertBelow: editing('Insert a cell below', insert(1)),
  splitCell: editing('Split the cell here', split),
  mergeCells: editing('Merge with the cell below', merge),
  moveUp: editing('Move the cell up', move(-1)),
  moveDown: editing('Move the cell down', move(1)),
  toCode: editing('Make the cell code', retype('code')),
  toMarkdown: editing('Make the cell Markdown', retype('markdown')),
  toRaw: editing('Make the cell raw', retype('raw')),
  clearCell: {
    title: "Clear this cell's outputs",
    atCursor: (notebook, { start }) => notebook.clear(notebook.buffer.snapshot.indexAt(start.line))
  },
  clearAll: { title: 'Clear all outputs', anywhere: notebook => notebook.clear() },
  goToFailed: { title: 'Go to the cell that failed', anywhere: goToFailed },
  goToRunning: { title: 'Go to the running cell', anywhere: goToRunning },
  listVariables: { title: 'List the variables', anywhere: showVariables },
  viewVariable: { title: 'View this table in the page', atCursor: viewVariable }
};

function editing(title: string, plan: Parameters<typeof rearrange>[2]): Definition {
  return { title, atCursor: (notebook, range) => rearrange(notebook, range, plan) };
}

const NAMES = Object.keys(COMMANDS) as CommandName[];

export const commandIds = NAMES.map(name => COMMAND_PREFIX + name);

export function offer(name: CommandName, place: Place, title = COMMANDS[name].title): Command {
  return { title, command: COMMAND_PREFIX + name, arguments: [place] };
}

export function codeActions(
  notebook: OpenNotebook,
  { range, context }: CodeActionParams
): (Command | CodeAction)[] {
  // Editors apply some kinds of action on every save, and none of those may run code.
  if (context?.only?.length) return [];
  const { buffer, editor } = notebook;
  notebook.cursor.moved(range.start.line);
  const offered = NAMES.filter(name => COMMANDS[name].isOffered?.(notebook) ?? true);
  const commands = offered.map(name => offer(name, { uri: buffer.uri, range }));
  return editor.can.textDocument?.codeAction?.codeActionLiteralSupport
    ? commands.map(command => ({ title: command.title, command }))
    : commands;
}

/** A failure is shown as a message, since some editors only log the error of a request. */
export async function executeCommand(
  notebooks: OpenNotebooks,
  editor: Editor,
  { command, arguments: args }: ExecuteCommandParams
): Promise<unknown> {
  const definition = COMMANDS[NAMES[commandIds.indexOf(command)]];
  if (!definition) {
    throw invalid(`There is no command ${command}. Choose from ${commandIds.join(', ')}.`);
  }
  const { uri = notebooks.latest, range } = readPlace(args?.[0]);
  editor.forget('command');
  try {
    if (uri === undefined) {
      throw new BridgeError('not_found', 'No notebook is open.', 'Open a script that has cells.');
    }
    const notebook = notebooks.require(uri);
    if (range) notebook.cursor.moved(range.start.line);
    if ('anywhere' in definition) return (await definition.anywhere(notebook, range)) ?? null;
    if (range) return (await definition.atCursor(notebook, range)) ?? null;
    const message = `"${definition.title}" needs to know where the cursor is.`;
    throw new BridgeError('bad_request', message, 'Choose it from the code actions.');
  } catch (error) {
    editor.say('Error', editor.explain(error), 'command');
    return null;
  }
}

function readPlace(argument: unknown): Partial<Place> {
  const place = typeof argument === 'string' ? { uri: argument } : (argument ?? {});
  const { uri, range } = place as Record<string, unknown>;
  const isValid =
    typeof place === 'object' &&
    (uri === undefined || typeof uri === 'string') &&
    (range === undefined || Range.is(range));
  if (!isValid) throw invalid('The argument must be {uri, range?}, with an LSP range.');
  return { uri, range };
}

function invalid(message: string): ResponseError {
  return new ResponseError(ErrorCodes.InvalidParams, message);
}

/** The first line, from 1, of the cell in which the range starts. */
function lineOf({ buffer }: OpenNotebook, { start }: Range): number {
  const { snapshot } = buffer;
  return snapshot.script.cells[snapshot.indexAt(start.line)]?.startLine ?? 1;
}

function runFrom(scope?: Scope) {
  return (notebook: OpenNotebook, range: Range) =>
    notebook.runs.start({ line: lineOf(notebook, range), scope });
}

function runSelection({ buffer, runs }: OpenNotebook, range: Range): Promise<unknown> {
  const code = selectedCode(buffer.snapshot, range);
  if (!code) {
    throw new BridgeError('bad_request', 'There is no code to run here.', 'Select some first.');
  }
  return runs.start({ code }, range.start.line + 1);
}

async function runStale({ runs, editor }: OpenNotebook, line?: number): Promise<unknown> {
  const queued = await runs.start({ stale: true, line });
  if (!queued.cells) editor.say('Info', 'Nothing to run: the outputs are up to date.', 'command');
  return queued;
}

async function restartAndRunAll(notebook: OpenNotebook): Promise<unknown> {
  const { subscription, runs } = notebook;
  const restarting = notebook.control('restart').catch((error: unknown) => {
    // With no kernel yet, the run starts a new one.
    const { code } = errorInfo(error);
    if (code !== 'no_kernel' && (subscription.target || code !== 'no_server')) throw error;
  });
  await lasting(notebook, 'Restarting the kernel of', restarting);
  return runs.start({});
}

function lasting(
  { buffer, editor }: OpenNotebook,
  verb: string,
  work: Promise<void>
): Promise<void> {
  const activity = new Activity(editor, `${verb} ${buffer.name}`);
  return work.finally(() => activity.end());
}
