/** A report as nobook's `.out.py`: the script, with each cell's outputs after it as comments. */

import { printable } from '../../notebook/outputs/ansi';
import type { Output } from '../../notebook/outputs/fold';
import { joinStreams, outputText } from '../../notebook/outputs/text';
import { createScript, dialectByName, readScript, type Script } from '../../script';
import { figureOf } from '../results/assets';
import type { CellResult, Results } from '../results/read';

/** `file` is the report's name. It is to be written as UTF-8. */
export function nobookReport(results: Results, file: string): string {
  const script = scriptOf(results, file);
  const lines = script.text.split(/(?<=\n|\r(?!\n))/);
  const newline = /\r\n?|\n/.exec(script.text)?.[0] ?? '\n';
  if (/[^\r\n]$/.test(lines.at(-1)!)) lines[lines.length - 1] += newline;
  script.cells.forEach(({ endLine }, index) => {
    const comments = commentsOf(results.cells[index]);
    lines[endLine - 1] += comments
      .map(line => `${script.language.comment} ${line}${newline}`)
      .join('');
  });
  return lines.join('');
}

function scriptOf({ document, cells }: Results, file: string): Script {
  const isScript = document.dialect && !dialectByName(document.path);
  const isWhole =
    cells.length === document.cells.length &&
    cells.every(({ source }, at) => source === document.cells[at].source);
  if (isScript && isWhole) {
    const { text, encoding } = document;
    if (encoding.name.startsWith('utf-')) return document as Script;
    // The script's code page may not hold the outputs.
    return { ...(document as Script), text: text.replace(/(?<=coding[:=][ \t]*)[-\w.]+/, 'utf-8') };
  }
  const named = cells.map(({ type, source, name, index }) => ({
    type,
    source,
    metadata: { name: name ?? `cell-${index}` }
  }));
  const path = isScript ? document.path : file;
  return readScript(createScript(named, path, 'block'), path);
}

/** A cell that ran and printed nothing has a bare `>>>`. One that did not run has no line. */
function commentsOf({ outputs, status }: CellResult): string[] {
  const lines = joinStreams(outputs).flatMap(output => {
    const sign = output.output_type === 'error' ? '!!!' : '>>>';
    const text = textOf(output);
    // Some languages end a comment at these separators too.
    return text ? text.split(/[\n\u2028\u2029]/).map(line => `${sign} ${line}`) : [];
  });
  return lines.length || status !== 'ok' ? lines : ['>>>'];
}

function textOf(output: Output): string {
  const figure = 'data' in output && figureOf(output.data);
  return printable(outputText(output)) || (figure ? `[${figure.type}]` : '');
}
