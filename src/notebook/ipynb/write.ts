import { UUID } from '@lumino/coreutils';
import { type Node, parseTree } from 'jsonc-parser';
import { entries, isRecord, type Metadata, sameCell, sameJSON } from '../../script';
import type { CellDraft, Notebook } from '../format';
import { cellJson } from './cell';
import { replaceConstants } from './constants';
import type { Ipynb } from './read';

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

/** A value of the base notebook, and its place in the text. */
interface Old {
  readonly value: unknown;
  readonly node: Node;
}

/** Down to the values in a cell's metadata. Anything deeper is found only under its old key. */
const DEPTH = 4;

/**
 * The text of a notebook, laid out like `base` or else as Jupyter does. Whatever is shared with
 * `base.json` keeps its very text, so `1.0` and long integers survive, and a diff shows only what
 * changed. `origins` gives, for a changed cell, the cell of `base.json` whose layout it keeps.
 */
export function writeIpynb(
  json: object,
  base?: Ipynb,
  origins: ReadonlyMap<unknown, unknown> = new Map()
): string {
  if (!base) return `${new Writer('', JUPYTER, origins).write(json, 0)}\n`;

  const text = base.upgraded ?? base.text;
  const start = text.indexOf('{');
  const body = text.slice(start, text.lastIndexOf('}') + 1);
  const strict = replaceConstants(body, word => '1'.repeat(word.length));
  const root = { value: base.json, node: parseTree(strict)! };
  const writer = new Writer(body, lookOf(body), origins);
  writer.remember(root, 0);
  return text.slice(0, start) + writer.write(json, 0, root) + text.slice(start + body.length);
}

/** The text of `base` with these cells. */
export function withCells(base: Ipynb, drafts: readonly CellDraft[]): string {
  const origins = new Map<unknown, unknown>();
  const cells = drafts.map(({ origin, fields, ...cell }) => {
    const old = origin?.json;
    if (old && !fields && sameCell(cell, origin)) return old;
    // A new id is random, so that it is never that of a deleted cell.
    const json = cellJson(cell, old, {
      id: old || !hasIds(base) ? old?.id : UUID.uuid4(),
      ...fields
    });
    if (old && json !== old) origins.set(json, old);
    return json;
  });
  return withCellJson(base, cells, base.metadata, origins);
}

/** As `withCells`, for cells that are in nbformat already. */
export function withCellJson(
  base: Ipynb,
  cells: readonly object[],
  metadata: Metadata,
  origins?: ReadonlyMap<unknown, unknown>
): string {
  const changed = !sameJSON(metadata, base.metadata) && { metadata };
  const same =
    cells.length === base.cells.length && cells.every((c, i) => c === base.cells[i].json);
  return same && !changed
    ? base.text
    : writeIpynb({ ...base.json, cells, ...changed }, base, origins);
}

/** Before nbformat 4.5, a cell with an id is invalid. */
export function hasIds({ json }: Pick<Notebook, 'json'>): boolean {
  return Number(json?.nbformat_minor) >= 5;
}

/** A new notebook in nbformat 4.5. */
export function ipynbJson<C, M>(cells: C[], metadata: M) {
  return { cells, metadata, nbformat: 4, nbformat_minor: 5 };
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

class Writer {
  private readonly known = new Map<unknown, Old>();

  constructor(
    private readonly body: string,
    private readonly look: Look,
    private readonly origins: ReadonlyMap<unknown, unknown>
  ) {}

  remember(old: Old, depth: number): void {
    if (typeof old.value !== 'object' || !old.value) return;
    this.known.set(old.value, old);
    if (depth < DEPTH) for (const [, child] of childrenOf(old)) this.remember(child, depth + 1);
  }

  /** `before` is what stood in this value's place. */
  write(value: unknown, depth: number, before?: Old): string {
    const old = this.known.get(this.origins.get(value) ?? value) ?? before;
    if (old && old.value === value) return this.body.slice(old.node.offset, end(old.node));
    if (Array.isArray(value)) {
      const like = old?.node.type === 'array' ? old : undefined;
      const lines = new Map(childrenOf(like).map(([, child]) => [child.value, child]));
      const items = value.map(item => this.write(item, depth + 1, lines.get(item)));
      return this.wrap('[', items, ']', depth, like?.node);
    }
    if (!isRecord(value)) return this.scalar(value);
    const like = old?.node.type === 'object' ? old : undefined;
    const fields = new Map(childrenOf(like));
    const items = entries(value).map(([key, item]) => {
      const field = fields.get(key);
      const label = field
        ? this.body.slice(field.node.parent!.offset, field.node.offset)
        : this.scalar(key) + this.look.colon;
      return label + this.write(item, depth + 1, field);
    });
    return this.wrap('{', items, '}', depth, like?.node);
  }

  /** Items are spaced as those of `like` were, if it had any. */
  private wrap(open: string, items: string[], close: string, depth: number, like?: Node): string {
    if (!items.length) return open + close;
    const { body, look } = this;
    const olds = like?.children ?? [];
    const margin = look.newline + look.indent.repeat(depth);
    const [lead, tail] =
      like && olds.length
        ? [
            body.slice(like.offset + 1, olds[0].offset),
            body.slice(end(olds.at(-1)!), end(like) - 1)
          ]
        : [margin + look.indent, margin];
    const gap = (index: number): string => {
      const at = Math.min(index, olds.length - 1);
      return at > 0 ? body.slice(end(olds[at - 1]), olds[at].offset) : look.comma + lead;
    };
    return open + items.map((item, i) => (i ? gap(i) : lead) + item).join('') + tail + close;
  }

  private scalar(value: unknown): string {
    const text = JSON.stringify(value) ?? 'null';
    const escape = (char: string) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
    return this.look.ascii ? text.replace(/[\u0080-\uffff]/g, escape) : text;
  }
}

function childrenOf(old: Old | undefined): [key: string, child: Old][] {
  return (old?.node.children ?? []).map((child, index) => {
    const [label, node] = child.type === 'property' ? child.children! : [undefined, child];
    const key = String(label ? label.value : index);
    return [key, { node, value: (old!.value as Record<string, unknown> | null)?.[key] }];
  });
}

function end(node: Node): number {
  return node.offset + node.length;
}
