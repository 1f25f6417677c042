/** Outputs as files hold them: text in lists of lines, and fields that other tools left out. */

import type { MimeBundle, Output } from '../../client/run/outputs';
import { sameJSON } from '../../reconcile';
import { isRecord, type NotebookCell } from '../../script';

/** A stored cell's outputs in the form that `run` gives them, with each text in one piece. */
export function storedOutputs({ json }: NotebookCell): Output[] {
  const outputs: unknown[] = Array.isArray(json.outputs) ? json.outputs : [];
  return outputs.filter(isRecord).flatMap(output => readOutput(output) ?? []);
}

export function readBundle(data: unknown): MimeBundle {
  const entries = Object.entries(isRecord(data) ? data : {});
  return Object.fromEntries(
    entries.map(([type, value]) => [type, isJsonType(type) ? value : joined(value)])
  );
}

function isJsonType(type: string): boolean {
  return /^application\/(.*\+)?json$/.test(type);
}

export function countOf(value: unknown): number | null {
  return typeof value === 'number' ? value : null;
}

/** A source as Jupyter writes it. */
export function sourceLines(source: string): string[] {
  return source.split(/(?<=\n)/).filter(line => line);
}

/** The old value if it is equal to the new, so that it keeps its text in the file. */
export function keep<T>(old: T | undefined, value: T): T {
  return old !== undefined && sameJSON(old, value) ? old : value;
}

function readOutput(output: Record<string, unknown>): Output | undefined {
  const { output_type, metadata, traceback } = output;
  const display = { data: readBundle(output.data), metadata: isRecord(metadata) ? metadata : {} };
  switch (output_type) {
    case 'stream':
      return { output_type, name: joined(output.name) || 'stdout', text: joined(output.text) };
    case 'display_data':
      return { output_type, ...display };
    case 'execute_result':
      return { output_type, execution_count: countOf(output.execution_count), ...display };
    case 'error':
      return {
        output_type,
        ename: joined(output.ename) || 'Error',
        evalue: joined(output.evalue),
        traceback: [traceback ?? []].flat().map(joined)
      };
    default:
      return undefined;
  }
}

function joined(value: unknown): string {
  return [value ?? '']
    .flat()
    .map(part => (typeof part === 'string' ? part : JSON.stringify(part)))
    .join('');
}
