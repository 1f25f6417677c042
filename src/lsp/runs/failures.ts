/** The exceptions of past runs, as diagnostics that move with the text. */

import {
  type Diagnostic,
  type DiagnosticRelatedInformation,
  DiagnosticSeverity
} from 'vscode-languageserver';
import type { ScriptCell } from '../../script';
import { followLines, type Snapshot, type TextBuffer } from '../documents/buffer';
import type { Editor } from '../editor';

export interface Failure {
  /** The text that `frames` refers to. Following them from here lets undo bring one back. */
  snapshot: Snapshot;
  /** The 0-based lines of the script that were involved, from the outermost call inward. */
  frames: number[];
  /** The lines of the user's modules that the innermost of those led to. */
  modules: DiagnosticRelatedInformation[];
  name: string;
  message: string;
  /** Whether it came from a selection, which has no cell to be run again. */
  passing: boolean;
}

/** A failure, with the time at which its run was `created`. */
export type DatedFailure = Failure & { created: string };

/** A run that has ended, and the cells of a text that it ran. */
export interface Ending {
  created: string;
  snapshot: Snapshot;
  ran: readonly ScriptCell[];
}

/** How many runs can overtake one whose stream is slow, and still be known to have come later. */
const REMEMBERED = 16;

export class Failures {
  private published = '[]';
  private endings: Ending[] = [];

  constructor(
    private readonly buffer: TextBuffer,
    private readonly editor: Editor,
    private failures: DatedFailure[]
  ) {}

  /** Endings come in any order, since each run has its own stream. */
  settle(ending: Ending, raised: Failure[]): void {
    const fresh = raised
      .map(failure => ({ ...failure, created: ending.created }))
      .filter(failure => this.endings.every(other => outlasts(failure, other)));
    const standing = this.failures.filter(
      failure => failure.created !== ending.created && outlasts(failure, ending)
    );
    this.failures = [...standing, ...fresh];
    this.endings = [...this.endings, ending].slice(-REMEMBERED);
    this.publish();
  }

  /** Returns those that there were. */
  clear(): DatedFailure[] {
    const cleared = this.failures.splice(0);
    this.publish();
    return cleared;
  }

  diagnostics(): Diagnostic[] {
    return this.failures.flatMap(failure => this.diagnose(failure) ?? []);
  }

  publish(): void {
    const diagnostics = this.diagnostics();
    const json = JSON.stringify(diagnostics);
    if (json !== this.published) {
      this.published = json;
      this.editor.publish(this.buffer.uri, diagnostics);
    }
  }

  private diagnose(failure: Failure): Diagnostic | null {
    const { snapshot, uri } = this.buffer;
    const frames = framesIn(snapshot, failure);
    if (!frames) return null;
    const { name, message, modules } = failure;
    const line = frames.at(-1)!;
    const callers = [...new Set(frames)].filter(other => other !== line).reverse();
    const isInterrupt = name === 'KeyboardInterrupt';
    return {
      range: snapshot.rangeOf(line),
      severity: isInterrupt ? DiagnosticSeverity.Information : DiagnosticSeverity.Error,
      source: 'jupyter-bridge',
      // Not every editor shows related information.
      message: [message ? `${name}: ${message}` : name, modules[0]?.message ?? []]
        .flat()
        .join('\n'),
      relatedInformation: [
        ...modules,
        ...callers.map(caller => ({
          location: { uri, range: snapshot.rangeOf(caller) },
          message: 'Called from here'
        }))
      ]
    };
  }
}

/** A failure is over once a later run has run a cell that was part of it. */
function outlasts(failure: DatedFailure, { created, snapshot, ran }: Ending): boolean {
  if (created <= failure.created) return true;
  const hasRun = (line: number) => ran.some(c => c.startLine <= line + 1 && line < c.endLine);
  return !failure.passing && framesIn(snapshot, failure)?.some(hasRun) === false;
}

/** Null if the line that raised, or the one that led to it, is not in this text. */
function framesIn(snapshot: Snapshot, failure: Failure): number[] | null {
  const frames = failure.frames.map(followLines(failure.snapshot.lines, snapshot.lines));
  return frames[0] === null || frames.at(-1) === null ? null : frames.filter(at => at !== null);
}
