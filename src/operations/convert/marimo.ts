/** A marimo notebook, whose cells are functions, as cells that run from top to bottom. */

import { parser } from '@lezer/python';
import { BridgeError } from '../../protocol';
import { trimSource } from '../../script';
import type { Imported, ImportedCell } from './imported';

type Node = ReturnType<typeof parser.parse>['topNode'];

interface Found {
  cell: ImportedCell;
  needs: string[];
  gives: string[];
}

const STRING = /^([rR]?)("{3}|'{3}|["'])([^]*)\2$/;

export function isMarimo(text: string): boolean {
  return /^import marimo\b/m.test(text) && /^app = marimo\.App\(/m.test(text);
}

export function readMarimo(given: string, file: string): Imported {
  const text = given.replace(/\r\n?/g, '\n');
  const found: Found[] = [];
  const notes: string[] = [];
  for (let node = parser.parse(text).topNode.firstChild; node; node = node.nextSibling) {
    const own = text.slice(node.from, node.to);
    const cell = readCell(node, text);
    if (cell) found.push(cell);
    else if (
      node.name !== 'Comment' &&
      !/^(?:import marimo\b|__generated_with\b|app = marimo|if __name__|\s*$)/.test(own)
    )
      notes.push(
        `Line ${text.slice(0, node.from).split('\n').length} is outside any cell, and was left out.`
      );
  }
  if (!found.length)
    throw new BridgeError('bad_notebook', `${file} has no marimo cells.`, 'Check the path.');
  const ordered = inOrder(found);
  const code = ordered.filter(({ type }) => type === 'code').map(({ source }) => source);
  const usesMarimo = code.some(source => /\bmo\./.test(source));
  if (ordered.some((cell, at) => cell !== found[at].cell))
    notes.push('Cells were moved below those that they depend on.');
  if (usesMarimo)
    notes.push(
      "Code that uses `mo` was kept, but `mo.ui`, `mo.stop` and the like work only in marimo's own runtime."
    );
  if (code.some(source => /^_[A-Za-z]\w* *=/m.test(source)))
    notes.push('Names that start with _ are no longer private to their cell.');
  return {
    cells: ordered.filter(({ source }) => usesMarimo || source !== 'import marimo as mo'),
    notes
  };
}

function readCell(node: Node, text: string): Found | undefined {
  const textOf = (part: Node) => text.slice(part.from, part.to);
  const head = textOf(node.getChild('Decorator') ?? node);
  const definition = node.name === 'DecoratedStatement' ? node.lastChild! : node;
  const name = textOf(definition.getChild('VariableName') ?? node);
  const code = (source: string, metadata = {}) => ({
    type: 'code' as const,
    source: trimSource(source),
    metadata
  });
  if (/^@app\.(?:function|class_definition)\b/.test(head)) {
    const cell = code(text.slice(node.getChild('Decorator')!.to, node.to));
    return { cell, needs: [], gives: [name] };
  }
  if (head.startsWith('app._unparsable_cell(')) {
    const string = node.firstChild?.getChild('ArgList')?.getChild('String');
    return { cell: code((string && stringValue(textOf(string))) ?? head), needs: [], gives: [] };
  }
  const body = /^(?:@app\.cell\b|with app\.setup\b)/.test(head)
    ? definition.getChild('Body')
    : null;
  if (!body) return undefined;
  let last = body.lastChild;
  while (last?.name === 'Comment') last = last.prevSibling;
  const returned = last?.name === 'ReturnStatement' ? last : undefined;
  const source = trimSource(dedent(text.slice(body.from + 1, returned?.from ?? body.to)));
  const needs = definition.getChild('ParamList')?.getChildren('VariableName').map(textOf) ?? [];
  const gives = returned
    ? (textOf(returned)
        .slice('return'.length)
        .match(/[\p{ID_Continue}]+/gu) ?? [])
    : [];
  const metadata = {
    ...(head.startsWith('@') && !/^_+$/.test(name) && { title: name }),
    ...(/\bdisabled\s*=\s*True/.test(head) && { tags: ['skip-execution'] })
  };
  const prose = proseOf(source);
  return prose === undefined
    ? { cell: code(source, metadata), needs, gives }
    : { cell: { type: 'markdown', source: prose, metadata }, needs: [], gives };
}

/** The text of a cell that is one `mo.md` of a plain string. */
function proseOf(source: string): string | undefined {
  const argument = /^mo\.md\(([^]*)\)$/.exec(source.trim())?.[1].trim().replace(/,$/, '');
  const top = argument ? parser.parse(argument).topNode.firstChild : undefined;
  const isString = top?.firstChild?.name === 'String' && top.firstChild.to === argument!.length;
  return isString ? stringValue(argument!) : undefined;
}

function stringValue(literal: string): string | undefined {
  const [, raw, , inner] = STRING.exec(literal) ?? [];
  if (inner === undefined) return undefined;
  const escapes: Record<string, string> = { n: '\n', t: '\t', '\n': '' };
  const value = raw
    ? inner
    : inner.replace(/\\([nt\n\\'"])/g, (_, char: string) => escapes[char] ?? char);
  const [first, ...rest] = value.split('\n');
  return trimSource(`${first}\n${dedent(rest.join('\n'))}`);
}

/** By the indent of the first line. A string's lines may have less. */
function dedent(text: string): string {
  const indent = /^[ \t]*(?=\S)/m.exec(text)?.[0] ?? '';
  return text
    .split('\n')
    .map(line => (line.startsWith(indent) ? line.slice(indent.length) : line))
    .join('\n');
}

/** In the file's order, except that each cell follows those that it needs. */
function inOrder(found: readonly Found[]): ImportedCell[] {
  const givers = new Map(found.flatMap(each => each.gives.map(name => [name, each] as const)));
  // A top-level function is no parameter of the cells that call it.
  const isDefinition = (name: string) =>
    /^(?:@|def |async |class )/.test(givers.get(name)?.cell.source ?? '');
  const [seen, ordered] = [new Set<Found>(), [] as ImportedCell[]];
  const visit = (each: Found | undefined): void => {
    if (!each || seen.has(each)) return;
    seen.add(each);
    const words =
      each.cell.type === 'code' ? (each.cell.source.match(/[\p{ID_Continue}]+/gu) ?? []) : [];
    [...each.needs, ...words.filter(isDefinition)].forEach(name => visit(givers.get(name)));
    ordered.push(each.cell);
  };
  found.forEach(visit);
  return ordered;
}
