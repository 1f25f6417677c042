/** Running cells for an editor, and learning from everyone's runs. */

import { stripColour } from '../client/ansi';
import { answerRun, cancelRun } from '../client/api';
import type { Server } from '../client/locate';
import { followRun } from '../client/run/follow';
import { type MimeBundle, type Output, RunOutputs } from '../client/run/outputs';
import { Progress } from '../client/run/progress';
import type { Prompt, Run } from '../protocol';
import { Activity } from './activity';
import type { TextBuffer } from './buffer';
import { type Editor, explain } from './editor';
import type { Failures } from './failures';
import type { Mirror, Wanted } from './mirror';
import { foreignPlacing, ownPlacing, placedError, placeFailure, type Placing } from './placing';

export interface RunsOptions {
  buffer: TextBuffer;
  editor: Editor;
  mirror: Mirror;
  failures: Failures;
  describeDisplay(data: MimeBundle): string;
}

const MAX_OUTPUT = 100_000;
const MAX_RESULT = 200;

export class Runs {
  private readonly closing = new AbortController();
  /** By run, the call of `input()` that waits for the editor's answer. */
  private readonly asking = new Map<string, { server: Server; id: string }>();
  /** The code of each execution count in the kernel's `process`. */
  private executed = { process: '', sources: new Map<number, string>() };
  /** The runs that are followed from here, and how many more are being queued. */
  private readonly own = { ids: new Set<string>(), starting: 0 };
  /** Others' runs are dealt with in the order in which they ended. */
  private noting = Promise.resolve();

  constructor(private readonly options: RunsOptions) {}

  /** Resolves once the run is queued. `selection` is the line, from 1, on which `code` starts. */
  async start(wanted: Wanted, selection?: number): Promise<{ run: string; cells: number }> {
    const { buffer, editor, mirror } = this.options;
    const { snapshot } = buffer;
    const complain = (error: unknown) => editor.say('Error', explain(error));
    const queuing = mirror.execute(snapshot, { ...wanted, input: editor.extended || undefined });
    const cancel = () =>
      void queuing.then(
        ({ target, run }) => cancelRun(target.server, run).catch(complain),
        () => undefined // Nothing was queued, which is told elsewhere.
      );
    const activity = new Activity(editor, `Running ${buffer.name}`, cancel);
    this.own.starting++;
    try {
      const { run, cells, target } = await queuing;
      this.own.ids.add(run);
      const progress = new Progress({ id: run, status: 'queued', cells, lines: {} }, buffer.file);
      const attending = cells.length
        ? this.attend(target.server, progress, ownPlacing(snapshot, selection), activity)
        : Promise.resolve();
      void attending.catch(complain).finally(() => activity.end());
      return { run, cells: cells.length };
    } catch (error) {
      activity.end();
      throw error;
    } finally {
      this.own.starting--;
    }
  }

  /** A run of this notebook has ended, whoever started it. */
  ended(server: Server, run: Run): void {
    if (run.fresh || run.silent) return;
    if (run.process && run.process !== this.executed.process) {
      this.executed = { process: run.process, sources: new Map() };
    }
    for (const { execution_count, source } of run.cells) {
      if (execution_count !== null) this.executed.sources.set(execution_count, source);
    }
    // The editor's name is not enough: it may have reloaded the buffer since it started the run.
    const { ids, starting } = this.own;
    const isOwn = ids.delete(run.id) || (starting > 0 && run.client === this.options.editor.client);
    if (!isOwn && run.cells.some(cell => cell.key !== null)) {
      // The link tells of a server that has gone, and the page shows the error in any case.
      this.noting = this.noting.then(() => this.noteForeign(server, run)).catch(() => undefined);
    }
  }

  /** Does nothing unless that run is waiting for this editor. */
  async answer(run: string, value: string | null): Promise<void> {
    const asked = this.asking.get(run);
    this.asking.delete(run);
    if (asked) await answerRun(asked.server, run, { id: asked.id, value });
  }

  /** Stop following. The runs go on, but none is left waiting for an answer. */
  async close(): Promise<void> {
    const unanswered = [...this.asking.keys()].map(run => this.answer(run, null));
    this.closing.abort();
    await Promise.allSettled(unanswered);
  }

  private async attend(server: Server, progress: Progress, placing: Placing, activity: Activity) {
    const { id } = progress.run;
    const { signal } = this.closing;
    const outputs = new RunOutputs();
    const wantsOutput = this.options.editor.extended || placing.selection !== undefined;
    const shown = new Set<number>();
    activity.report('queued', 0);
    for await (const event of followRun(server, id, { signal })) {
      progress.apply(event);
      if (event.type === 'message' && wantsOutput) {
        outputs.add(event);
      } else if (event.type === 'input') {
        this.ask(server, id, event);
      } else if (event.type === 'cell' && event.status === 'running') {
        const { cells } = progress.run;
        const [name, step] = [cells[event.cell].name, `cell ${event.cell + 1} of ${cells.length}`];
        activity.report(name ? `${step}: ${name}` : step, (100 * event.cell) / cells.length);
      } else if (event.type === 'cell' && event.status !== 'queued' && !shown.has(event.cell)) {
        shown.add(event.cell);
        this.show(outputs.of(event.cell), progress, placing, event.cell);
      }
    }
    this.asking.delete(id);
    this.settle(progress, placing);
    if (progress.run.status === 'kernel_dead') {
      const message = `The kernel of ${this.options.buffer.name} stopped during the run.`;
      this.options.editor.say(
        'Warning',
        `${message} Run the stale cells to get its variables back.`
      );
    }
  }

  /** Only a run that failed is read, for its traceback: the rest may be megabytes of images. */
  private async noteForeign(server: Server, run: Run): Promise<void> {
    const { buffer } = this.options;
    const progress = new Progress(run, buffer.file);
    if (run.cells.some(({ status }) => status === 'error')) {
      for await (const event of followRun(server, run.id, { signal: this.closing.signal })) {
        progress.apply(event);
      }
    }
    this.settle(progress, foreignPlacing(buffer.snapshot, this.executed.sources));
  }

  private settle(progress: Progress, placing: Placing): void {
    if (this.closing.signal.aborted) return;
    const { cells } = progress.run;
    const ran = cells
      .filter(({ status }) => status === 'ok' || status === 'error')
      .flatMap(cell => placing.cellOf(cell) ?? []);
    const raised = cells.flatMap(
      ({ status }, at) => (status === 'error' && placeFailure(progress, placing, at)) || []
    );
    this.options.failures.settle(placing.snapshot, ran, raised);
  }

  private ask(server: Server, run: string, { id, prompt, password, page }: Prompt): void {
    const { editor } = this.options;
    if (page) {
      editor.say('Info', `The cell is waiting for input in the page. ${prompt}`);
    } else if (editor.extended) {
      this.asking.set(run, { server, id });
      editor.notify('jupyter-bridge/input', { run, prompt, password });
    }
  }

  private show(outputs: Output[], progress: Progress, placing: Placing, cell: number): void {
    const { buffer, editor, describeDisplay } = this.options;
    const texts = outputs.map(output => {
      if (output.output_type === 'stream') return output.text;
      if (output.output_type !== 'error') return describeDisplay(output.data);
      return placedError(progress, placing, cell).traceback.join('\n');
    });
    const text = stripColour(texts.map(piece => piece.replace(/\n?$/, '\n')).join(''));
    if (!text.trim()) return;
    editor.notify('jupyter-bridge/output', { uri: buffer.uri, text: shorten(text, MAX_OUTPUT) });
    // A selection has no cell in the page to show its result.
    if (placing.selection !== undefined && progress.run.cells[cell].status === 'ok') {
      editor.say('Info', shorten(text, MAX_RESULT));
    }
  }
}

function shorten(text: string, limit: number): string {
  return text.length > limit ? `${text.slice(0, limit).replace(/[\ud800-\udbff]$/, '')}…\n` : text;
}
