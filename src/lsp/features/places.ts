/** Jumping to the cells that failed or are running. */

import { type Location, Position, type Range } from 'vscode-languageserver';
import type { OpenNotebook } from '../documents/notebook';

/** The next line that raised. From such a line, the one in a module that it led to, if any. */
export function goToFailed(notebook: OpenNotebook, range?: Range): Location | null {
  const { buffer, failures } = notebook;
  const { snapshot, uri } = buffer;
  const here = range?.start.line ?? -1;
  const raised = failures.diagnostics();
  const inModule = raised
    .find(({ range }) => range.start.line === here)
    ?.relatedInformation?.find(({ location }) => location.uri !== uri);
  if (inModule) return go(notebook, inModule.location);

  const known = raised.map(({ range }) => range.start.line);
  const marked = new Set(known.map(line => snapshot.indexAt(line)));
  const others = firstLines(notebook, 'failed').filter(line => !marked.has(snapshot.indexAt(line)));
  const lines = [...known, ...others].sort((a, b) => a - b);
  return goToLine(notebook, lines.find(line => line > here) ?? lines[0], 'No cell has failed.');
}

export function goToRunning(notebook: OpenNotebook): Location | null {
  return goToLine(notebook, firstLines(notebook, 'running')[0], 'No cell is running.');
}

function firstLines({ buffer: { snapshot }, states }: OpenNotebook, wanted: string): number[] {
  return states
    .of(snapshot)
    .flatMap((info, at) =>
      info?.state === wanted ? snapshot.script.cells[at].sourceLine - 1 : []
    );
}

function goToLine(notebook: OpenNotebook, line: number | undefined, otherwise: string) {
  const { buffer, editor } = notebook;
  if (line !== undefined)
    return go(notebook, { uri: buffer.uri, range: buffer.snapshot.rangeOf(line) });
  editor.say('Info', otherwise, 'command');
  return null;
}

function go({ editor }: OpenNotebook, location: Location): Location {
  const { line } = location.range.start;
  if (editor.can.window?.showDocument?.support)
    editor.moveCursor(location.uri, Position.create(line, 0));
  else
    editor.say(
      'Info',
      `Line ${line + 1} of ${decodeURIComponent(location.uri.split('/').at(-1)!)}`
    );
  return location;
}
