/**
 * Python code without the choices that a formatter such as ruff or Black makes: quotes, trailing
 * commas, spare parentheses, the spelling of numbers, and so on. Where it is not plain that two
 * spellings mean the same they stay apart, which at worst makes a cell stale.
 */

import { child, type Node, parseStatements } from './tree';

/** Parentheses around these never matter. */
const ATOM =
  /^(?:VariableName|Number|Boolean|None|\w*String|(?:Call|Member|Tuple|Array|Set|Dictionary|\w*Comprehension)Expression)$/;
/** Within these, parentheses can decide what belongs together. */
const OPERATION = /^(?:Binary|Unary|Conditional|Await|Call|Member|Named)Expression$/;
/** These can hold a tuple without its parentheses, between the `DELIMITER`s. */
const HOLDS_TUPLES =
  /^(?:(?:Assign|Update|Expression|Return|For|Delete)Statement|(?:Yield|\w*Comprehension)Expression|Subscript)$/;
const DELIMITER = /^(?:AssignOp|UpdateOp|TypeDef|Body|async|for|in|if|return|yield|del|[()[\]{}])$/;
/** In these, a comma before the closing bracket says nothing. */
const LIST =
  /^(?:\w*(?:Arg|Param)List|(?:Array|Set|Dictionary)Expression|MappingPattern|ImportStatement|WithStatement)$/;

/** The same for two texts if they differ only in formatting. `statements` are those of `code`. */
export function normalize(code: string, statements: readonly Node[]): string {
  // The grammar reads `1.e3` as an attribute of `1`, so such numbers are completed first.
  const points = [0, ...(/\d\.(?!\d)/.test(code) ? statements.flatMap(barePoints) : [])];
  const whole = points.map((from, at) => code.slice(from, points[at + 1])).join('0');
  const reread = points.length > 1 ? parseStatements(whole) : null;
  const parts = (reread ?? statements).flatMap(ungrouped);
  // A semicolon at the very end hides the cell's value.
  const isQuiet = statements.at(-1)?.children.at(-1)?.type === ';';
  return (
    new Normalizer(reread ? whole : code).block(parts, parts.length > 1) + (isQuiet ? ';' : '')
  );
}

/** The offset after the point of each number such as `1.`. */
function barePoints({ type, children }: Node): number[] {
  const [number, point] = children;
  const isBare = type === 'MemberExpression' && number.type === 'Number' && point.type === '.';
  return isBare && number.to === point.from && /^[\d_]+$/.test(number.text)
    ? [point.to!]
    : children.flatMap(barePoints);
}

function ungrouped(statement: Node): readonly Node[] {
  if (statement.type !== 'StatementGroup') return [statement];
  return statement.children.filter(({ type }) => type !== ';');
}

class Normalizer {
  constructor(private readonly code: string) {}

  block(statements: readonly Node[], hasDocstring: boolean): string {
    const spelled = statements.map((statement, at) => {
      const [first, ...rest] = statement.children;
      const isDocstring = hasDocstring && !at && first?.type === 'String' && !rest.length;
      return isDocstring && statement.type === 'ExpressionStatement'
        ? `Docstring${JSON.stringify(dedented(this.pieces(first).join('')))}`
        : this.spell(statement, 'Body');
    });
    return spelled.join('');
  }

  private spell(node: Node, parent: string): string {
    const { type, text, children } = node;
    if (type === 'ParenthesizedExpression' && children.length === 3) {
      let inner = children[1];
      while (inner.type === type && inner.children.length === 3) inner = inner.children[1];
      const spelled = this.spell(inner, parent);
      return ATOM.test(inner.type) || !OPERATION.test(parent) ? spelled : `(${spelled})`;
    }
    if (type.endsWith('String')) return `String${JSON.stringify(this.pieces(node))}`;
    if (type === 'Number') return `Number(${numberOf(text)})`;
    if (type === 'TupleExpression') return this.tuple(children.slice(1, -1));
    if (type === 'Body') {
      const statements = children.slice(1).flatMap(ungrouped);
      return `Body(${this.block(statements, parent.endsWith('Definition'))})`;
    }
    const inner = HOLDS_TUPLES.test(type) ? this.withTuples(node) : this.all(needed(node), type);
    return `${type}${text.length}:${text}(${inner})`;
  }

  private all(nodes: readonly Node[], parent: string): string {
    return nodes.map(node => this.spell(node, parent)).join('');
  }

  private tuple(items: readonly Node[]): string {
    return `Tuple(${this.all(items.at(-1)?.type === ',' ? items.slice(0, -1) : items, 'Tuple')})`;
  }

  private withTuples({ type, children }: Node): string {
    const stretches: Node[][] = [[]];
    for (const each of children) {
      if (DELIMITER.test(each.type)) stretches.push([each], []);
      else stretches.at(-1)!.push(each);
    }
    return stretches
      .map(nodes => (nodes.some(n => n.type === ',') ? this.tuple(nodes) : this.all(nodes, type)))
      .join('');
  }

  /** A string's text, and around it in turn the `{fields}` of an f-string. Bytes start with `\b'`. */
  private pieces(node: Node): string[] {
    const pieces = [''];
    for (const part of node.type === 'ContinuedString' ? node.children : [node]) {
      const [opening, prefix, quote] = /^(\w*)("""|'''|"|')/.exec(part.text)!;
      if (/b/i.test(prefix) && !pieces[0]) pieces[0] = "\\b'";
      const fields = part.children.filter(({ type }) => type === 'FormatReplacement');
      let from = part.from! + opening.length;
      for (const field of [...fields, undefined]) {
        const text = this.code.slice(from, field?.from ?? part.to! - quote.length);
        pieces[pieces.length - 1] += literalOf(text, prefix);
        if (field) pieces.push(this.field(field), '');
        from = field?.to ?? from;
      }
    }
    return pieces;
  }

  private field(field: Node): string {
    // `{x = }` prints its own text.
    if (child(field, 'FormatSelfDoc')) return this.code.slice(field.from, field.to);
    const spell = (node: Node): string =>
      node.type === 'FormatSpec' ? this.code.slice(node.from, node.to) : this.spell(node, 'Field');
    return field.children.map(spell).join('');
  }
}

/** The children of a node, without the brackets and commas that it could do without. */
function needed({ type, children }: Node): readonly Node[] {
  if (type === 'ClassDefinition') {
    return children.filter(each => each.type !== 'ArgList' || each.children.length > 2);
  }
  // `case (a,)` is not `case (a)`.
  const isSequence =
    type === 'SequencePattern' && (children[0].type === '[' || children.length > 4);
  if (!LIST.test(type) && !isSequence) return children;
  const closing = children.findLastIndex(each => /^[)\]}]$/.test(each.type));
  let end = closing;
  while (children[end - 1]?.type === ',') end--;
  const kept = children.filter((_, at) => at < end || at >= closing);
  return type.endsWith('Statement') ? kept.filter(each => !/^[()]$/.test(each.type)) : kept;
}

/** The inside of a string, as it would be written with no prefix and no quotes to escape. */
function literalOf(text: string, prefix: string): string {
  const plain = /f/i.test(prefix) ? text.replace(/([{}])\1/g, '$1') : text;
  if (/r/i.test(prefix)) return plain.replaceAll('\\', '\\\\');
  const escapes = /b/i.test(prefix)
    ? /\\(?:(x\w\w)|([0-7]{1,3})|[^])/g
    : /\\(?:(x\w\w|u\w{4}|U\w{8}|N\{[^}]*\})|([0-7]{1,3})|[^])/g;
  return plain.replace(escapes, (escape: string, named?: string, octal?: string) => {
    if (named) return `\\${named[0]}${named.slice(1).toLowerCase()}`;
    // Padded, so that a digit at the start of the next string does not become part of it.
    if (octal) return `\\${octal.padStart(3, '0')}`;
    return escape === "\\'" || escape === '\\"' ? escape[1] : escape;
  });
}

function numberOf(text: string): string {
  const lower = text.toLowerCase();
  return lower.startsWith('0x') ? lower : lower.replace(/^\./, '0.').replace('e+', 'e');
}

/** As `inspect.cleandoc`, and without the spaces at the ends of lines. */
function dedented(docstring: string): string {
  const [first, ...rest] = docstring
    .split('\n')
    .map(line => line.trimEnd().replace(/^\t+/, tabs => ' '.repeat(8 * tabs.length)));
  const margin = rest.reduce(
    (least, line) => (line ? Math.min(least, line.search(/\S/)) : least),
    Infinity
  );
  return [first, ...rest.map(line => line.slice(margin))].join('\n').trim();
}
