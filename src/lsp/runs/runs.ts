/** Running cells for an editor. */

import { cancelRun } from '../../client/http/api';
import type { FollowOptions } from '../../client/http/events';
import type { Server } from '../../client/servers/locate';
import { movedNote } from '../../notebook/interpreter';
import { RunProgress } from '../../notebook/outputs/progress';
import { othersText } from '../../notebook/run-cells';
import { followRun } from '../../operations/run/follow';
import { type Prompt, type Run } from '../../protocol';
import type { TextBuffer } from '../documents/buffer';
import type { Editor } from '../editor';
import type { Mirror, Wanted } from '../sync/mirror';
import { Activity } from './activity';
import type { Failures } from './failures';
import type { LastLines } from './last-lines';
import { type Heard, Outcomes } from './outcomes';
import { ownPlacing, type Placing } from './placing';
import { Printing } from './printing';

interface RunsOptions {
  buffer: TextBuffer;
  editor: Editor;
  mirror: Mirror;
  failures: Failures;
  heard: Heard;
  lastLines: LastLines;
}

interface Queued {
  run: string;
  cells: number;
}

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
    if (!isOwn && !run.ended && !run.fresh) this.options.lastLines.replacedBy(run);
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
    const complain = (error: unknown) => editor.say('Error', editor.explain(error), 'command');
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
    if (interpreter) editor.say('Warning', movedNote(interpreter), 'command');
    for (const note of [...notes, ...othersText(cells)]) editor.say('Warning', note, 'command');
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
    const { buffer, editor, lastLines } = this.options;
    const printing = new Printing(buffer, editor, lastLines, progress, placing);
    activity.report('queued', 0);
    await followRun(server, progress, {
      signal: this.closing.signal,
      expected,
      onInput: (...prompt) => this.ask(id, ...prompt),
      onEvent: event => {
        printing.take(event);
        if (event.type === 'cell' && event.status === 'running') {
          const { cells } = progress.run;
          const [name, step] = [
            cells[event.cell].name,
            `cell ${event.cell + 1} of ${cells.length}`
          ];
          activity.report(name ? `${step}: ${name}` : step, (100 * event.cell) / cells.length);
        } else if (event.type === 'end') {
          this.outcomes.settle(progress, placing, event.run.created);
        }
      }
    });
    if (progress.run.status === 'kernel_dead') {
      const message = `The kernel of ${buffer.name} stopped during the run.`;
      editor.say('Warning', `${message} Run the stale cells to get its variables back.`, 'command');
    }
  }

  private ask(
    run: string,
    { prompt, password, page }: Prompt,
    answer: (value: string | null) => Promise<void>,
    over: AbortSignal
  ): void {
    const { editor } = this.options;
    if (page) {
      editor.say('Info', `The cell is waiting for input in the page. ${prompt}`, run);
      over.addEventListener('abort', () => editor.forget(run));
    } else if (editor.extended) {
      this.asking.set(run, answer);
      editor.notify('jupyter-bridge/input', { run, prompt, password });
    }
  }
}
