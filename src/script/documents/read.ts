/** Telling which kind of document a text is, if any. */

import type { ReadSettings } from '../../protocol';
import { isRecord } from '../cell';
import { readScript } from '../read/parse';
import type { DocumentDialect, Script } from '../script';
import { languageOf, python } from '../syntax/languages';
import { syntaxOf } from '../syntax/syntax';
import { checkCellCount, checkTextSize } from '../text/limits';
import { Lines } from '../text/lines';
import type { Block, Layout } from './block';
import { SEAL } from './commented';
import { FencedLayout } from './fenced';
import { readFront } from './front';
import { GalleryLayout } from './gallery';
import { markdown, rMarkdown } from './markdown';
import { myst, MYST_CELL } from './myst';
import { quarto } from './quarto';
import { SpinLayout } from './spin';

/** Each kind of Markdown by its extensions. An `.md` file may be MyST too. */
export const DOCUMENT_EXTENSIONS = new Map<string, DocumentDialect>([
  ['.md', 'markdown'],
  ['.markdown', 'markdown'],
  ['.myst', 'myst'],
  ['.mystnb', 'myst'],
  ['.mnb', 'myst'],
  ['.qmd', 'quarto'],
  ['.rmd', 'rmarkdown']
]);

export function dialectByName(path: string): DocumentDialect | undefined {
  return DOCUMENT_EXTENSIONS.get(path.slice(path.lastIndexOf('.')).toLowerCase());
}

export function linesOf(text: string): Lines {
  return new Lines(text.startsWith('\ufeff') ? text.slice(1) : text);
}

export function layoutAs(
  dialect: DocumentDialect,
  lines: readonly string[],
  path: string,
  settings?: ReadSettings
): Layout {
  if (dialect === 'sphinx') return new GalleryLayout(lines, path, !!settings?.gallery);
  if (dialect === 'spin') return new SpinLayout(lines, path);
  const variant = { markdown, myst, quarto, rmarkdown: rMarkdown }[dialect];
  return new FencedLayout(lines, path, variant, !!settings?.split_at_heading);
}

/** Read any text as a script or a document. `path` is never opened. Throws `too_large`. */
export function readText(text: string, path: string, settings?: ReadSettings): Script {
  const named = dialectByName(path);
  const script = named ? undefined : readScript(text, path);
  if (script && !mayBeDocument(script, settings)) return script;
  checkTextSize(text, path);
  const lines = linesOf(text).text;
  const layout = script
    ? commentedLayout(script, lines, settings)
    : fencedLayout(named!, lines, path, settings);
  if (!layout) return script!;
  const { dialect, language, marked, front } = layout;
  const blocks = blocksOf(layout);
  checkCellCount(blocks.length, path);
  const cells = blocks.map(({ type, source, metadata, start, first }, at) => {
    const endLine = blocks[at + 1]?.start ?? lines.length;
    return {
      type,
      source,
      metadata,
      startLine: start + 1,
      endLine,
      sourceLine: Math.min(first + 1, endLine)
    };
  });
  // The file's name does not give the language of a Markdown document.
  const metadata = named
    ? { ...front.metadata, language_info: { name: language.name } }
    : front.metadata;
  return { text, path, dialect, language, metadata, marked, cells };
}

export function blocksOf({ front, blocks }: Layout): readonly Block[] {
  return front.block ? [front.block, ...blocks] : blocks;
}

function fencedLayout(
  dialect: DocumentDialect,
  lines: readonly string[],
  path: string,
  settings?: ReadSettings
): Layout {
  const layout = layoutAs(dialect, lines, path, settings) as FencedLayout;
  if (dialect !== 'markdown') return layout;
  const { isDeclared, metadata } = layout.front;
  const { jupytext, kernelspec } = isDeclared ? {} : readFront(lines, 0, myst.claim).metadata;
  const isMyst = isDeclared
    ? syntaxOf(path, metadata).format === 'myst'
    : isRecord(jupytext) ||
      isRecord(kernelspec) ||
      layout.otherFences.some(info => MYST_CELL.test(info));
  return isMyst ? layoutAs('myst', lines, path, settings) : layout;
}

/** A quick test, which nearly every script fails. */
function mayBeDocument(
  { text, language, metadata, path }: Script,
  settings?: ReadSettings
): boolean {
  if (language.name === 'R') return /^\ufeff?#(?:'| <spin )/m.test(text);
  const isNamed = settings?.gallery || syntaxOf(path, metadata).format === 'sphinx';
  return languageOf(path) === python && (isNamed || /^\ufeff?# ?(?:#{19}|<sphinx )/m.test(text));
}

function commentedLayout(
  script: Script,
  lines: readonly string[],
  settings?: ReadSettings
): Layout | undefined {
  const { path, language, metadata, marked, dialect } = script;
  const kind = language === python ? 'sphinx' : 'spin';
  const { format } = syntaxOf(path, metadata);
  const layout = layoutAs(kind, lines, path, settings);
  if (format === kind || lines.some(line => SEAL.exec(line)?.[1] === kind)) return layout;
  if (!(layout instanceof GalleryLayout)) return marked ? undefined : layout;
  const hasMarkers = dialect !== 'light' || (marked && !layout.front.isDeclared);
  const shows = settings?.gallery || (!format && !hasMarkers && layout.rulers.size > 1);
  return shows && layout.hasDocstring ? layout : undefined;
}
