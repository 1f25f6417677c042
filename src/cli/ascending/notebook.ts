/**
 * Commands about a script, carried out in its paired notebook. The script's cells go there as this
 * client's text for the notebook, and no file is written.
 */

import { command } from '../../client/api';
import { readFile } from '../../client/contents';
import { asArgument } from '../../client/shell';
import { select } from '../../host/selection';
import { readText } from '../../host/source';
import { BridgeError, type Difference, type RunEvent } from '../../protocol';
import { decodeScript, type Notebook, readNotebook, type Script, sha256 } from '../../script';
import { loadNotebook, loadScript } from '../../client/documents';
import { withHost } from '../../client/hosting';
import { type RunOptions, selectionOf } from '../commands/run';
import type { Outcome } from '../outcome';
import { attend, describeRun } from '../run/attend';
import { Progress } from '../../client/run/progress';
import { noteDifference, type SendOptions, textToSend } from '../sending';
import { note } from '../terminal';
import type { OpenNotebook } from './pair';
import { asNotebook, asScript } from './text';

export async function syncToNotebook(
  file: string,
  notebook: OpenNotebook,
  options: SendOptions
): Promise<Outcome> {
  const { server, path } = notebook.target;
  const { script, text } = await prepare(file, notebook, options);
  const reply = await command(server, 'sync', { path, text, client: options.client });
  if (!reply.open && !options.json) {
    note(
      `${notebook.file} is not open in any tab. To see it: jupyter-bridge open ${asArgument(notebook.file)}`
    );
  }
  return { data: { path, ...inTermsOf(script, reply, options) } };
}

export async function runInNotebook(
  file: string,
  notebook: OpenNotebook,
  options: RunOptions
): Promise<Outcome> {
  const { server, path } = notebook.target;
  const { client, kernel, stale, wait: input } = options;
  const { source, script, ids, text } = await prepare(file, notebook, options);
  const chosen = select(source, ids, selectionOf(options));
  const request = { path, text, client, kernel, stale, input, cells: chosen };
  const executing = withHost(notebook.target, () => command(server, 'execute', request));
  const { run: id, cells, ...reply } = await executing;
  const synced = inTermsOf(script, reply, options);
  const progress = new ScriptProgress({ id, status: 'queued', cells, lines: {} }, script, ids);
  const outcome = options.wait
    ? await attend(notebook.target, progress, options)
    : { data: describeRun(progress), text: id };
  return { ...outcome, data: { path, ...outcome.data, ...synced } };
}

/** A run in the notebook, told with the ids and lines that its cells have in the script. */
class ScriptProgress extends Progress {
  constructor(
    run: Progress['run'],
    private readonly script: Script,
    private readonly ids: string[]
  ) {
    super(run, script.path);
    this.place();
  }

  override apply(event: RunEvent): void {
    super.apply(event);
    if (event.type === 'queued' || event.type === 'end') {
      this.place();
    }
  }

  private place(): void {
    for (const cell of this.run.cells.filter(({ index }) => index !== null)) {
      cell.id = this.ids[cell.index!];
      cell.source_line = this.script.cells[cell.index!].sourceLine;
    }
  }
}

async function prepare(file: string, notebook: OpenNotebook, options: SendOptions) {
  const unsaved = await textToSend(options);
  const saved = unsaved === undefined ? loadScript(file) : undefined;
  const content = unsaved ?? saved?.text;
  if (content === undefined) {
    throw new BridgeError('not_found', `${file} does not exist.`, 'Check the name, or save it.');
  }
  const source = readText(content, file);
  const script = source.script!;
  const base = await savedNotebook(notebook);
  if (notebook.target.copy === 'guessed') {
    const code = ({ cells }: Script | Notebook) => cells.map(cell => cell.source).join('\n');
    (await import('../../client/copies/plan')).checkGuess(
      file,
      notebook.target,
      [code(script)],
      code(base)
    );
  }
  const ids = source.ids(saved && sha256(saved.bytes));
  return { source, script, ids, text: asNotebook(script, base) };
}

async function savedNotebook({ file, target }: OpenNotebook): Promise<Notebook> {
  const remote = target.copy && (await readFile(target.server, target.path));
  const notebook = target.copy
    ? remote && readNotebook(decodeScript(remote).text, target.path)
    : loadNotebook(file);
  if (!notebook) {
    const hint = 'Save the notebook in the page, or close it there.';
    throw new BridgeError('not_found', `${target.path} is open, but its file is gone.`, hint);
  }
  return notebook;
}

/** Note how the page differs, and give the reply with the page's cells written into the script. */
function inTermsOf<Reply extends Difference>(
  script: Script,
  reply: Reply,
  { json }: SendOptions
): Reply {
  if (!json) {
    noteDifference(reply);
    return reply;
  }
  const { text } = reply;
  return { ...reply, text: text && asScript(readNotebook(text, script.path), script) };
}
