/** The exceptions of past runs, as diagnostics that move with the text. */

import { type Diagnostic, DiagnosticSeverity } from 'vscode-languageserver';
import type { ScriptCell } from '../script';
import type { Snapshot, TextBuffer } from './buffer';
import type { Editor } from './editor';
import { followLines } from './lines';

export interface Failure {
  /** The text that `frames` refers to. Following them from here lets undo bring one back. */
  snapshot: Snapshot;
  /** The 0-based lines of the script that were involved, from the outermost call inward. */
  frames: number[];
  name: string;
  message: string;
  /** Whether it came from a selection, which has no cell to be run again. */
  passing: boolean;
}

export class Failures {
  private published = '[]';

  constructor(
    private readonly buffer: TextBuffer,
    private readonly editor: Editor,
    private failures: Failure[]
  ) {}

  /** A run has ended. What the cells that `ran` were part of is over, and `raised` is new. */
  settle(snapshot: Snapshot, ran: readonly ScriptCell[], raised: Failure[]): void {
    const hasRun = (line: number) => ran.some(c => c.startLine <= line + 1 && line < c.endLine);
    const stands = (failure: Failure) =>
      !failure.passing && framesIn(snapshot, failure)?.some(hasRun) === false;
    this.failures = [...this.failures.filter(stands), ...raised];
    this.publish();
  }

  /** Returns those that there were. */
  clear(): Failure[] {
    const cleared = this.failures.splice(0);
    this.publish();
    return cleared;
  }

  publish(): void {
    const diagnostics = this.failures.flatMap(failure => this.diagnose(failure) ?? []);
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
    const { name, message } = failure;
    const line = frames.at(-1)!;
    const callers = [...new Set(frames)].filter(other => other !== line).reverse();
    const isInterrupt = name === 'KeyboardInterrupt';
    return {
      range: snapshot.rangeOf(line),
      severity: isInterrupt ? DiagnosticSeverity.Information : DiagnosticSeverity.Error,
      source: 'jupyter-bridge',
      message: message ? `${name}: ${message}` : name,
      relatedInformation: callers.map(caller => ({
        location: { uri, range: snapshot.rangeOf(caller) },
        message: 'Called from here'
      }))
    };
  }
}

/** Null if the line that raised, or the one that led to it, is not in this text. */
function framesIn(snapshot: Snapshot, failure: Failure): number[] | null {
  const frames = failure.frames.map(followLines(failure.snapshot.lines, snapshot.lines));
  return frames[0] === null || frames.at(-1) === null ? null : frames.filter(at => at !== null);
}
