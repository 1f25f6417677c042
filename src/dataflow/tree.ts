/** Python's syntax tree, without comments or spacing. */

import { parser } from '@lezer/python';

export interface Node {
  readonly type: string;
  /** Empty for a node whose children say it all. */
  readonly text: string;
  readonly children: readonly Node[];
  /** Its offsets in the code, if it was read from there. */
  readonly from?: number;
  readonly to?: number;
}

type Cursor = ReturnType<ReturnType<typeof parser.parse>['cursor']>;

/** Their children leave out some of their text. */
const TEXTUAL = new Set(['String', 'FormatString', 'ParamList']);

/** Null if the code does not parse. */
export function parseStatements(code: string): readonly Node[] | null {
  let broken = false;
  const build = (cursor: Cursor): Node => {
    const { name: type, from, to } = cursor;
    const children: Node[] = [];
    if (cursor.firstChild()) {
      do {
        if (cursor.type.isError) broken ||= !isValidAfter(children);
        else if (cursor.name !== 'Comment') children.push(build(cursor));
      } while (cursor.nextSibling());
      cursor.parent();
    }
    const text = !children.length || TEXTUAL.has(type) ? code.slice(from, to) : '';
    // The tree has no node for the `/` after positional parameters.
    const own = type === 'ParamList' ? text.replace(/#.*|[^/]/g, '') : text;
    return { type, text: own, children, from, to };
  };
  const { children } = build(parser.parse(`${code}\n`).cursor());
  return broken ? null : children;
}

/** The grammar knows neither a bare `yield` nor a number that ends in its point. */
function isValidAfter(siblings: readonly Node[]): boolean {
  const types = siblings.map(({ type }) => type).join(' ');
  return types === 'yield' || types === 'Number .';
}

/** The same for two nodes exactly if they differ at most in comments and spacing. */
export function spell({ type, text, children }: Node): string {
  return `${type}${text.length}:${text}(${children.map(spell).join('')})`;
}

export function child(node: Node, type: string): Node | undefined {
  return node.children.find(each => each.type === type);
}

export function contains(node: Node, type: string): boolean {
  return node.type === type || node.children.some(each => contains(each, type));
}

/** The stretches between the nodes that are `separator`s. */
export function split(nodes: readonly Node[], separator: string): Node[][] {
  const parts: Node[][] = [[]];
  for (const node of nodes) {
    if (node.type === separator) parts.push([]);
    else parts[parts.length - 1].push(node);
  }
  return parts;
}

/** The names in `a.b[0].c()`: the variable, if it starts with one, and then the attributes. */
export function chainOf(node: Node): { root?: string; attributes: string[] } {
  if (node.type === 'VariableName') return { root: node.text, attributes: [] };
  if (node.type !== 'MemberExpression' && node.type !== 'CallExpression') return { attributes: [] };
  const chain = chainOf(node.children[0]);
  const attribute = child(node, 'PropertyName');
  if (attribute) chain.attributes.push(attribute.text);
  return chain;
}
