import { type Node, parseTree } from 'jsonc-parser';
import { entries, isRecord } from './cell';
import type { Notebook } from './notebook';

/** How a file lays out its JSON. */
interface Look {
  /** Empty if the file is on one line. */
  readonly newline: string;
  readonly indent: string;
  readonly colon: string;
  readonly comma: string;
  /** Whether characters outside ASCII are escaped. */
  readonly ascii: boolean;
}

const JUPYTER: Look = { newline: '\n', indent: ' ', colon: ': ', comma: ',', ascii: false };

/** Down to the values in a cell's metadata. Anything deeper is kept or replaced whole. */
const DEPTH = 4;

/**
 * The text of a notebook, laid out like `base` or else as Jupyter does. Objects and lists that are
 * shared with `base.json` keep their very text, so `1.0` and long integers survive, and a diff
 * shows only what changed.
 */
export function writeNotebook(json: object, base?: Notebook): string {
  const texts = new Map<unknown, string>();
  if (!base) return `${stringify(json, 0, JUPYTER, texts)}\n`;

  const { text } = base;
  const start = text.indexOf('{');
  const body = text.slice(start, text.lastIndexOf('}') + 1);
  const remember = (node: Node, value: unknown, depth: number): void => {
    if (typeof value !== 'object' || !value) return;
    texts.set(value, body.slice(node.offset, node.offset + node.length));
    if (depth === DEPTH) return;
    node.children?.forEach((child, index) => {
      const [key, item] = node.type === 'object' ? child.children! : [undefined, child];
      remember(
        item,
        (value as Record<string, unknown>)[key ? (key.value as string) : index],
        depth + 1
      );
    });
  };
  remember(parseTree(body)!, base.json, 0);
  return (
    text.slice(0, start) + stringify(json, 0, lookOf(body), texts) + text.slice(start + body.length)
  );
}

function lookOf(body: string): Look {
  const [, newline = '', indent, colon] = /^\{(\r?\n)?([ \t]*)\s*"[^"]*"( ?: ?)/.exec(body) ?? [];
  if (!colon) return JUPYTER;
  const ascii = /\\u(?!00[01])/.test(body) && !/[\u0080-\uffff]/.test(body);
  return {
    newline,
    indent: newline && indent,
    colon,
    comma: newline || colon === ':' ? ',' : ', ',
    ascii
  };
}

function stringify(value: unknown, depth: number, look: Look, texts: Map<unknown, string>): string {
  const known = texts.get(value);
  if (known !== undefined) return known;
  const inner = (item: unknown) => stringify(item, depth + 1, look, texts);
  const wrap = (open: string, items: string[], close: string): string => {
    if (!items.length) return open + close;
    const margin = look.newline + look.indent.repeat(depth);
    const lead = margin + look.indent;
    return open + lead + items.join(look.comma + lead) + margin + close;
  };
  if (Array.isArray(value)) return wrap('[', value.map(inner), ']');
  if (isRecord(value)) {
    return wrap(
      '{',
      entries(value).map(([key, item]) => inner(key) + look.colon + inner(item)),
      '}'
    );
  }
  const text = JSON.stringify(value) ?? 'null';
  const escape = (char: string) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return look.ascii ? text.replace(/[\u0080-\uffff]/g, escape) : text;
}
