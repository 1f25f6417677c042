/** Completion and hover, from the notebook's live kernel. */

import {
  type CancellationToken,
  CompletionItemKind,
  type CompletionList,
  type Hover,
  MarkupKind,
  type Position,
  Range
} from 'vscode-languageserver';
import { command } from '../../client/http/api';
import { stripColour } from '../../notebook/outputs/ansi';
import { fenced } from '../../notebook/outputs/text';
import type { OpenNotebook } from '../documents/notebook';

/** The server answers at once for a kernel that is busy. This is for one that is slow. */
const PATIENCE_MS = 1500;
const MAX_HOVER = 10_000;

const KINDS = new Map<string | undefined, CompletionItemKind>([
  ['class', CompletionItemKind.Class],
  ['dict key', CompletionItemKind.Field],
  ['function', CompletionItemKind.Function],
  ['instance', CompletionItemKind.Variable],
  ['keyword', CompletionItemKind.Keyword],
  ['magic', CompletionItemKind.Function],
  ['module', CompletionItemKind.Module],
  ['param', CompletionItemKind.Variable],
  ['path', CompletionItemKind.File],
  ['property', CompletionItemKind.Property],
  ['statement', CompletionItemKind.Variable]
]);

export const TRIGGERS = ['.', '[', '"', "'"];

export async function complete(
  notebook: OpenNotebook,
  position: Position,
  token: CancellationToken
): Promise<CompletionList | null> {
  const { snapshot } = notebook.buffer;
  const { line } = position;
  const cell = snapshot.script.cells[snapshot.indexAt(line)];
  const text = snapshot.lines[line];
  if (cell?.type !== 'code' || line < cell.sourceLine - 1 || text === undefined) return null;

  const above = cell.source.split('\n').slice(0, line + 1 - cell.sourceLine);
  const code = [...above, text].join('\n');
  const lineStart = code.length - text.length;
  const character = Math.min(position.character, text.length);
  const reply = await ask(notebook, 'complete', code, lineStart + character, token);
  // An empty list is not final either: the kernel may be idle by the next key.
  if (!reply?.matches.length || reply.start < lineStart) return { isIncomplete: true, items: [] };

  const [start, end] = [reply.start - lineStart, reply.end - lineStart];
  const range = Range.create(line, Math.min(start, character), line, Math.max(end, character));
  const items = reply.matches.map(({ text, type }, rank) => ({
    label: text,
    kind: KINDS.get(type) ?? CompletionItemKind.Value,
    detail: 'from the kernel',
    sortText: `${rank}`.padStart(6, '0'),
    textEdit: { range, newText: text }
  }));
  return { isIncomplete: false, items };
}

/** On a name, what the kernel knows of it. On a marker, the cell's state. */
export async function hover(
  notebook: OpenNotebook,
  { line, character }: Position,
  token: CancellationToken
): Promise<Hover | null> {
  const { buffer, editor, states } = notebook;
  const { snapshot } = buffer;
  const index = snapshot.indexAt(line);
  const cell = snapshot.script.cells[index];
  if (cell?.type !== 'code') return null;
  if (line < cell.sourceLine - 1) {
    const value = line === cell.startLine - 1 && states.of(snapshot)[index]?.label;
    return value ? { contents: { kind: MarkupKind.PlainText, value } } : null;
  }

  // Given the whole line, IPython would describe the function that the name is passed to.
  const name = nameAt(snapshot.lines[line] ?? '', character);
  const reply = name && (await ask(notebook, 'inspect', name.text, name.text.length, token));
  if (!reply?.text) return null;
  const text = stripColour(reply.text).trim().slice(0, MAX_HOVER);
  const contents = editor.can.textDocument?.hover?.contentFormat?.includes(MarkupKind.Markdown)
    ? { kind: MarkupKind.Markdown, value: fenced(text, 'text') }
    : { kind: MarkupKind.PlainText, value: text };
  return { contents, range: Range.create(line, name!.start, line, name!.end) };
}

/** Null if there is no answer in time. A key press is no occasion for an error message. */
async function ask<Name extends 'complete' | 'inspect'>(
  { subscription }: OpenNotebook,
  name: Name,
  code: string,
  cursor: number,
  token: CancellationToken
) {
  const target = subscription.hosted;
  if (!target || token.isCancellationRequested) return null;
  const asking = new AbortController();
  const timer = setTimeout(() => asking.abort(), PATIENCE_MS);
  const listener = token.onCancellationRequested(() => asking.abort());
  try {
    return await command(target.server, name, { path: target.path, code, cursor }, asking.signal);
  } catch {
    return null;
  } finally {
    clearTimeout(timer);
    listener.dispose();
  }
}

/** The dotted name up to the word at `character`, and where that word lies. */
export function nameAt(line: string, character: number) {
  for (const { 0: chain, index } of line.matchAll(/[\p{ID_Continue}.]+/gu)) {
    if (character < index || character >= index + chain.length) continue;
    const text = chain.slice(0, `${chain}.`.indexOf('.', character - index));
    const end = index + text.length;
    const start = index + text.lastIndexOf('.') + 1;
    return /^[\p{ID_Start}_]/u.test(text) ? { text, start, end } : null;
  }
  return null;
}
