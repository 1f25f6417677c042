/** The kernel's variables, for an editor. */

import type { Range } from 'vscode-languageserver';
import { command, hasFeature } from '../../client/http/api';
import { columns } from '../../notebook/outputs/bounds';
import { usage } from '../../operations/context';
import { listVariables, type Variable } from '../../operations/kernel';
import { BridgeError, serverTooOld } from '../../protocol';
import type { OpenNotebook } from '../documents/notebook';
import { nameAt } from './introspection';

const PATIENCE_SECONDS = 10;
const MAX_LISTED = 200;

export async function showVariables(notebook: OpenNotebook): Promise<{ variables: Variable[] }> {
  const { buffer, editor, states, subscription } = notebook;
  if (states.of(buffer.snapshot).some(info => info?.state === 'running'))
    throw new BridgeError('conflict', 'A cell is running.', 'Ask again once it has ended.');
  const options = { server: subscription.url, timeout: PATIENCE_SECONDS };
  const variables =
    (subscription.target && (await listVariables(buffer.file, options)).variables) ?? [];
  const rows = variables.slice(0, MAX_LISTED).map(({ name, type, value }) => [name, type, value]);
  if (variables.length > rows.length) rows.push([`[${variables.length - rows.length} more]`]);
  if (!rows.length) {
    editor.say('Info', 'There are no variables yet. Run a cell first.', 'command');
  } else if (editor.extended) {
    const text = [`[variables of ${buffer.name}]`, ...columns(rows), ''].join('\n');
    editor.notify('jupyter-bridge/output', { uri: buffer.uri, text, reveal: true });
  } else {
    editor.say('Info', rows.map(row => row.join(' ')).join(' · '));
  }
  return { variables };
}

/** Open the data frame or array at the cursor in the page. In `df.head`, that is `df`. */
export async function viewVariable({ buffer, subscription }: OpenNotebook, { start }: Range) {
  const line = buffer.snapshot.lines[start.line] ?? '';
  const found = nameAt(line, start.character) ?? nameAt(line, start.character - 1);
  if (!found) throw usage('There is no name here.', 'Put the cursor on a data frame or an array.');
  const target = subscription.connection === 'page' ? subscription.hosted : null;
  if (target && !hasFeature(target.status, 'desk')) throw serverTooOld('to show a table');
  const [name] = found.text.split('.');
  if (target && (await command(target.server, 'view', { path: target.path, name })).open) return;
  throw new BridgeError(
    'no_host',
    `No page shows ${buffer.name}.`,
    'Choose "Open in the browser" first.'
  );
}
