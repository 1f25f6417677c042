/** Running cells for an editor. */

import type { WorkDoneProgressServerReporter } from 'vscode-languageserver';
import { cancelRun } from '../../client/http/api';
import type { FollowOptions } from '../../client/http/events';
import type { Server } from '../../client/servers/locate';
import { movedNote } from '../../notebook/interpreter';
import { stripColour } from '../../notebook/outputs/ansi';
import { type Output, RunOutputs } from '../../notebook/outputs/fold';
import { RunProgress } from '../../notebook/outputs/progress';
import { othersText } from '../../notebook/run-cells';
import { describeDisplay } from '../../operations/results/assets';
import { followRun } from '../../operations/run/follow';
import { explain, type Prompt, type Run } from '../../protocol';
import type { TextBuffer } from '../documents/buffer';
import type { Editor } from '../editor';
import type { Mirror, Wanted } from '../sync/mirror';
import type { Failures } from './failures';
import { type Heard, Outcomes } from './outcomes';
import { ownPlacing, placedError, type Placing } from './placing';

interface RunsOptions {
  buffer: TextBuffer;
  editor: Editor;
  mirror: Mirror;
  failures: Failures;
  heard: Heard;
}

interface Queued {
  run: string;
  cells: number;
}

const MAX_OUTPUT = 100_000;
const MAX_RESULT = 200;

export class Runs {
  private readonly closing = new AbortController();
  /** By run, the call of `input()` that waits for the editor's answer. */
  private readonly asking = new Map<string, (value: string | null) => Promise<void>>();
  private readonly outcomes: Outcomes;
  /** By id, the runs that are followed from here. */
  private readonly following = new Map<string, Promise<void>>();
  /** Resolves once every run that was started so far has been queued, or has failed to be. */
  private starting: Promise<unknown> = Promise.resolve();

  constructor(private readonly options: RunsOptions) {
    const { buffer, failures, heard } = options;
    this.outcomes = new Outcomes(buffer, failures, heard, this.closing.signal);
  }

  /** Resolves once the run is queued. `selection` is the line, from 1, on which `code` starts. */
  start(wanted: Wanted, selection?: number): Promise<Queued> {
    const queued = this.queue(wanted, selection);
    this.starting = queued.catch(() => undefined);
    return queued;
  }

  /** A run of this notebook was queued or has ended, whoever started it. */
  hear(server: Server, run: Run): void {
    // The end of a run can overtake the reply that names it.
    const isOwn = run.client === this.options.editor.client;
    const own = isOwn ? this.starting.then(() => this.following.get(run.id)) : undefined;
    void this.outcomes.hear(server, run, own);
  }

  /** Call when the notebook's events are back after a gap. */
  async catchUp(server: Server): Promise<void> {
    for (const run of await this.outcomes.pending(server)) this.hear(server, run);
  }

  /** Does nothing unless that run is waiting for this editor. */
  async answer(run: string, value: string | null): Promise<void> {
    const answer = this.asking.get(run);
    this.asking.delete(run);
    await answer?.(value);
  }

  /** Stop following. The runs go on, but none is left waiting for an answer. */
  async close(): Promise<void> {
    const unanswered = [...this.asking.keys()].map(run => this.answer(run, null));
    this.closing.abort();
    await Promise.allSettled(unanswered);
  }

  private async queue(wanted: Wanted, selection?: number): Promise<Queued> {
    const { buffer, editor, mirror } = this.options;
    const { snapshot } = buffer;
    const complain = (error: unknown) => editor.say('Error', explain(error));
    const queuing = mirror.execute(
      snapshot,
      { ...wanted, input: editor.extended || undefined },
      text => activity.report(text, 0),
      this.closing.signal
    );
    const cancel = () =>
      void queuing.then(
        ({ target, run }) => cancelRun(target.server, run).catch(complain),
        () => undefined // Nothing was queued, which is told elsewhere.
      );
    const activity = new Activity(editor, `Running ${buffer.name}`, cancel);
    const { run, cells, target, interpreter, notes, expected } = await queuing.catch(
      (error: unknown) => {
        activity.end();
        throw error;
      }
    );
    this.outcomes.expect(run);
    if (interpreter) editor.say('Warning', movedNote(interpreter));
    for (const note of [...notes, ...othersText(cells)]) editor.say('Warning', note);
    const progress = new RunProgress({ id: run, status: 'queued', cells, lines: {} }, buffer.file);
    const following = cells.length
      ? this.follow(target.server, progress, ownPlacing(snapshot, selection), activity, expected)
      : Promise.resolve(void expected?.then(events => events?.resume()));
    const done = () => {
      this.following.delete(run);
      this.asking.delete(run);
      activity.end();
    };
    this.following.set(run, following.catch(complain).finally(done));
    return { run, cells: cells.length };
  }

  private async follow(
    server: Server,
    progress: RunProgress,
    placing: Placing,
    activity: Activity,
    expected: FollowOptions['expected']
  ) {
    const { id } = progress.run;
    const wantsOutput = this.options.editor.extended || placing.selection !== undefined;
    if (wantsOutput) progress.outputs = new RunOutputs();
    const shown = new Set<number>();
    activity.report('queued', 0);
    await followRun(server, progress, {
      signal: this.closing.signal,
      expected,
      onInput: (prompt, answer) => this.ask(id, prompt, answer),
      onEvent: event => {
        if (event.type === 'cell' && event.status === 'running') {
          const { cells } = progress.run;
          const [name, step] = [
            cells[event.cell].name,
            `cell ${event.cell + 1} of ${cells.length}`
          ];
          activity.report(name ? `${step}: ${name}` : step, (100 * event.cell) / cells.length);
        } else if (event.type === 'cell' && event.status !== 'queued' && !shown.has(event.cell)) {
          shown.add(event.cell);
          this.show(progress.outputs?.of(event.cell) ?? [], progress, placing, event.cell);
        } else if (event.type === 'end') {
          this.outcomes.settle(progress, placing, event.run.created);
        }
      }
    });
    if (progress.run.status === 'kernel_dead') {
      const message = `The kernel of ${this.options.buffer.name} stopped during the run.`;
      this.options.editor.say(
        'Warning',
        `${message} Run the stale cells to get its variables back.`
      );
    }
  }

  private ask(
    run: string,
    { prompt, password, page }: Prompt,
    answer: (value: string | null) => Promise<void>
  ): void {
    const { editor } = this.options;
    if (page) {
      editor.say('Info', `The cell is waiting for input in the page. ${prompt}`);
    } else if (editor.extended) {
      this.asking.set(run, answer);
      editor.notify('jupyter-bridge/input', { run, prompt, password });
    }
  }

  private show(outputs: Output[], progress: RunProgress, placing: Placing, cell: number): void {
    const { buffer, editor } = this.options;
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

/** Work that ends sooner than this is not worth a flicker in the editor. */
const QUIET_MS = 400;

/** Work that the editor shows as progress, if it lasts. */
export class Activity {
  private readonly timer: NodeJS.Timeout;
  private reporter?: WorkDoneProgressServerReporter;
  private message = 'starting';
  private percentage = 0;
  private ended = false;

  constructor(editor: Editor, title: string, cancel?: () => void) {
    this.timer = setTimeout(async () => {
      const reporter = (this.reporter = await editor.createProgress());
      if (cancel) reporter?.token.onCancellationRequested(cancel);
      reporter?.begin(title, this.percentage, this.message, !!cancel);
      if (this.ended) reporter?.done();
    }, QUIET_MS);
  }

  report(message: string, percentage: number): void {
    [this.message, this.percentage] = [message, percentage];
    this.reporter?.report(percentage, message);
  }

  end(): void {
    this.ended = true;
    clearTimeout(this.timer);
    this.reporter?.done();
  }
}
