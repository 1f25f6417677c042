import type { Range } from 'vscode-languageserver';
import type { Snapshot } from './buffer';

/**
 * The code in a range, or in the cursor's line if the range is empty, as the kernel would get it:
 * magics lose their comment signs, and markers and prose become blank lines, which keeps the count.
 */
export function selectedCode(snapshot: Snapshot, { start, end }: Range): string {
  const isEmpty = start.line === end.line && start.character === end.character;
  const sources = new Map<number, string>();
  for (const { type, source, sourceLine, startLine, endLine } of snapshot.script.cells) {
    if (type === 'code' && startLine <= end.line + 1 && endLine > start.line) {
      source.split('\n').forEach((text, at) => sources.set(sourceLine - 1 + at, text));
    }
  }
  const lines = snapshot.lines.slice(start.line, end.line + 1).map((text, at) => {
    const line = start.line + at;
    const from = isEmpty || line > start.line ? 0 : start.character;
    const to = isEmpty || line < end.line ? text.length : end.character;
    if (!sources.has(line)) return '';
    const isWhole = !text.slice(0, from).trim() && !text.slice(to).trim();
    return isWhole ? sources.get(line)! : text.slice(from, to);
  });
  return dedent(lines).join('\n').trimEnd();
}

function dedent(lines: string[]): string[] {
  const indent = /^\s*/.exec(lines.find(line => line.trim()) ?? '')![0];
  return lines.map(line => (line.startsWith(indent) ? line.slice(indent.length) : line));
}
