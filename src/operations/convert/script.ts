/** Putting cells into a script, new or existing. */

import { resolve } from 'node:path';
import { isSameFile } from '../../client/fs/files';
import { readAs } from '../../client/fs/notebooks';
import type { Notebook } from '../../notebook/format';
import { counterparts } from '../../notebook/ipynb/cell';
import { contentMetadata } from '../../notebook/metadata';
import { pairedFiles } from '../../notebook/pairing';
import { BridgeError } from '../../protocol';
import {
  type Cell,
  changeDialect,
  createDocument,
  createScript,
  dialectByName,
  isDocumentDialect,
  type Language,
  languageNamed,
  languageOf,
  type Metadata,
  python,
  type Script
} from '../../script';
import { usage } from '../context';
import type { Content } from './content';

type Dialect = Script['dialect'];

/** The text of the script at `path`, which is now `base`, once it has the cells of `input`. */
export function scriptText(
  input: Notebook,
  content: Content,
  path: string,
  base: Notebook | undefined,
  dialect: Dialect | undefined
): string {
  if (dialect && !fits(dialect, path)) {
    throw usage(
      `${path} is no name for a file in the dialect ${dialect}.`,
      'Change its extension, or leave out the dialect.'
    );
  }
  if (base) {
    const script = readAs(updated(base, input, content), path);
    return inDialect(script, script.cells, path, dialect ?? script.dialect!);
  }
  checkLanguage(input, path);
  const kept = input.dialect && fits(input.dialect, path) ? input.dialect : undefined;
  return inDialect(input, content.items, path, dialect ?? kept ?? dialectByName(path) ?? 'percent');
}

function fits(dialect: Dialect, path: string): boolean {
  const named = dialectByName(path);
  if (named) return named === dialect || (named === 'markdown' && dialect === 'myst');
  const language = languageOf(path)?.name ?? python.name;
  return !isDocumentDialect(dialect) || dialect === { python: 'sphinx', R: 'spin' }[language];
}

function inDialect(
  input: Notebook,
  cells: readonly Cell[],
  path: string,
  dialect: Dialect
): string {
  if (input.dialect === dialect) return input.text;
  const header = headerMetadata(input, path);
  if (isDocumentDialect(dialect))
    return createDocument(cells, path, dialect, languageIn(input) ?? python, header);
  return input.dialect && !isDocumentDialect(input.dialect)
    ? changeDialect({ ...(input as Script), path }, dialect)
    : createScript(cells, path, dialect, header);
}

function updated(base: Notebook, input: Notebook, { items }: Content): string {
  const origins = counterparts(base.cells, items);
  const drafts = items.map(({ type, source, metadata, stored }, i) => {
    const origin = origins[i];
    // As in the page, what an extension wrote into a notebook's cell does not touch the script.
    const quiet = origin && stored && input.format.holdsOutputs;
    return {
      type,
      source,
      origin,
      metadata: quiet ? contentMetadata(stored.metadata, origin.metadata) : metadata
    };
  });
  return base.format.write(drafts, base);
}

/** A new script gets a header only to name a kernel that is not the default, or its pair. */
function headerMetadata(notebook: Notebook, path: string): Metadata | undefined {
  const { kernelspec, jupytext } = notebook.metadata;
  const formats = field(jupytext, 'formats');
  const declared = { path: resolve(path), metadata: { jupytext: { formats } } };
  // Under another name, the same `formats` would make a pair of some other notebook.
  const paired =
    formats && pairedFiles(declared).some(other => isSameFile(other.path, notebook.path));
  if (paired) return { jupytext: { formats }, kernelspec };
  return (field(kernelspec, 'name') || 'python3') === 'python3' ? undefined : { kernelspec };
}

function checkLanguage(input: Notebook, path: string): void {
  const [from, to] = [languageIn(input), languageOf(path) ?? python];
  if (!from || dialectByName(path) || from === to || (from.pythonic && to.pythonic)) return;
  throw new BridgeError(
    'bad_request',
    `${input.path} is in ${from.name}, but ${path} would be read as ${to.name}.`,
    `Give the output the extension ${from.extensions[0]}.`
  );
}

/** Unlike `notebookLanguage`, it does not take a notebook that names none for Python. */
function languageIn({ dialect, language, metadata }: Notebook): Language | undefined {
  const { kernelspec, language_info: info } = metadata;
  return dialect ? language : languageNamed(field(kernelspec, 'language') || field(info, 'name'));
}

/** A text field of a metadata entry, or the empty string. */
export function field(entry: unknown, key: string): string {
  const value = (entry as Metadata | null | undefined)?.[key];
  return typeof value === 'string' ? value : '';
}
