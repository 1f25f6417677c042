/**
 * Commands about a script, carried out in its paired notebook. The script's cells go there as this
 * client's text for the notebook, and no file is written.
 */

import { checkGuess } from '../../client/copies/plan';
import { revisionOf } from '../../client/fs/files';
import { loadIfPresent, loadNotebook, notebookFrom } from '../../client/fs/notebooks';
import { command } from '../../client/http/api';
import { readFile } from '../../client/http/contents';
import { withProject } from '../../client/project/travel';
import type { Target } from '../../client/servers/locate';
import type { Notebook } from '../../notebook/format';
import { idsOf, readNotebook } from '../../notebook/formats';
import { cellJson, counterparts } from '../../notebook/ipynb/cell';
import { RunProgress } from '../../notebook/outputs/progress';
import { select } from '../../notebook/selection';
import { BridgeError, type RunEvent, type SyncReply } from '../../protocol';
import { notebookContent } from '../convert/content';
import { notebookText } from '../convert/notebook';
import { execute, type QueuedRun, type RunOptions } from '../run/start';
import type { Synced, SyncOptions } from '../sync';

/** A pair's notebook, as this machine and as the server name it. */
export interface PairedNotebook {
  file: string;
  target: Target;
}

export async function syncToNotebook(
  file: string,
  notebook: PairedNotebook,
  options: SyncOptions
): Promise<Synced> {
  const { server, path } = notebook.target;
  const { script, text } = await prepare(file, notebook, options.text);
  const reply = await command(server, 'sync', { path, text, client: options.client });
  return { file: notebook.file, path, reply: inTermsOf(script, reply), notes: [] };
}

export async function runInNotebook(
  file: string,
  notebook: PairedNotebook,
  options: RunOptions
): Promise<QueuedRun> {
  const { target } = notebook;
  const { script, ids, text } = await prepare(file, notebook, options.text);
  const fields = { text, cells: select(script, ids, options.selection ?? {}) };
  const [{ run: id, cells, notes, ...reply }, unsent] = await withProject(
    notebook.file,
    target,
    options.onProgress,
    project => execute(target, options, { ...fields, project })
  );
  const progress = new ScriptProgress({ id, status: 'queued', cells, lines: {} }, script, ids);
  return { target, progress, reply: inTermsOf(script, reply), notes: [...unsent, ...notes] };
}

/** A run in the notebook, told with the ids and lines that its cells have in the script. */
class ScriptProgress extends RunProgress {
  constructor(
    run: RunProgress['run'],
    private readonly script: Notebook,
    private readonly ids: string[]
  ) {
    super(run, script.path);
    this.place();
  }

  override apply(event: RunEvent): void {
    super.apply(event);
    if (event.type === 'queued' || event.type === 'end') this.place();
  }

  private place(): void {
    for (const cell of this.run.cells.filter(({ index }) => index !== null)) {
      cell.id = this.ids[cell.index!];
      cell.source_line = this.script.cells[cell.index!].sourceLine!;
    }
  }
}

async function prepare(file: string, notebook: PairedNotebook, unsaved: string | undefined) {
  const saved = unsaved === undefined ? loadNotebook(file) : undefined;
  const script = saved ?? readNotebook(unsaved!, file);
  const base = await savedNotebook(notebook);
  const code = ({ cells }: Notebook) => cells.map(cell => cell.source).join('\n');
  checkGuess(file, notebook.target, [code(script)], code(base));
  return {
    script,
    ids: idsOf(script, saved && revisionOf(saved.bytes)),
    text: asNotebook(script, base)
  };
}

async function savedNotebook({ file, target }: PairedNotebook): Promise<Notebook> {
  const remote = target.copy && (await readFile(target.server, target.path));
  const notebook = target.copy ? remote && notebookFrom(remote, target.path) : loadIfPresent(file);
  if (notebook) return notebook;
  const hint = 'Save the notebook in the page, or close it there.';
  throw new BridgeError('not_found', `${target.path} is open, but its file is gone.`, hint);
}

/** The reply, with the page's cells written into the script. */
function inTermsOf(script: Notebook, { text, ...reply }: SyncReply): SyncReply {
  return { ...reply, text: text && asScript(readNotebook(text, 'page.ipynb'), script) };
}

/**
 * Cells that continue those of `saved` have their ids. Outputs and attachments are left out: the
 * page has them already, and they could be far more than a command may carry.
 */
function asNotebook(script: Notebook, saved: Notebook): string {
  const cells = saved.cells.map(cell =>
    cellJson(cell, cell.json, { attachments: undefined, outputs: [], execution_count: null })
  );
  const base = readNotebook(JSON.stringify({ ...saved.json, cells }), saved.path);
  return notebookText(script.content, base.metadata, base, 'existing');
}

/** The script's text with the cells of `page`. */
function asScript(page: Notebook, script: Notebook): string {
  const { items } = notebookContent(page);
  const origins = counterparts(script.cells, items);
  const drafts = items.map(({ type, source, metadata }, at) => ({
    type,
    source,
    metadata: origins[at]?.metadata ?? metadata,
    origin: origins[at]
  }));
  return script.format.write(drafts, script);
}
