/** Putting cells into a script, new or existing. */

import { isSameFile } from '../../client/fs/files';
import type { Notebook } from '../../notebook/format';
import { counterparts } from '../../notebook/ipynb/cell';
import { contentMetadata } from '../../notebook/metadata';
import { pairedNotebook } from '../../notebook/pairing';
import { BridgeError } from '../../protocol';
import {
  changeDialect,
  createScript,
  type DialectName,
  type Language,
  languageOf,
  type Metadata,
  readScript,
  type Script,
  scriptLanguages
} from '../../script';
import { storeOf } from '../results/store';
import type { Content } from './content';

/** The text of the script at `path`, which is now `base`, once it has the cells of `input`. */
export function scriptText(
  input: Notebook,
  content: Content,
  path: string,
  base: Notebook | undefined,
  dialect: DialectName | undefined
): string {
  if (base) return inDialect(readScript(updated(base, input, content), path), dialect);
  checkLanguage(input, path);
  if (input.dialect) return inDialect({ ...(input as Script), path }, dialect);
  return createScript(content.items, path, dialect ?? 'percent', headerMetadata(input, path));
}

function inDialect(script: Script, dialect: DialectName | undefined): string {
  return !dialect || dialect === script.dialect ? script.text : changeDialect(script, dialect);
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
  const declared = { path, metadata: { jupytext: { formats } } };
  // Under another name, the same `formats` would make a pair of some other notebook.
  const paired =
    formats &&
    pairedNotebook(declared) !== null &&
    isSameFile(storeOf(declared).path, notebook.path);
  if (paired) return { jupytext: { formats }, kernelspec };
  return (field(kernelspec, 'name') || 'python3') === 'python3' ? undefined : { kernelspec };
}

function checkLanguage(input: Notebook, path: string): void {
  const from = input.dialect ? input.language : namedLanguage(input.metadata);
  const to = languageOf(path) ?? scriptLanguages[0];
  if (!from || from === to || (from.pythonic && to.pythonic)) return;
  throw new BridgeError(
    'bad_request',
    `${input.path} is in ${from.name}, but ${path} would be read as ${to.name}.`,
    `Give the output the extension ${from.extensions[0]}.`
  );
}

/** Unlike `notebookLanguage`, it does not take a notebook that names none for Python. */
function namedLanguage({ kernelspec, language_info: info }: Metadata): Language | undefined {
  const name = (field(kernelspec, 'language') || field(info, 'name')).toLowerCase();
  return scriptLanguages.find(language => language.name.toLowerCase() === name);
}

/** A text field of a metadata entry, or the empty string. */
export function field(entry: unknown, key: string): string {
  const value = (entry as Metadata | null | undefined)?.[key];
  return typeof value === 'string' ? value : '';
}
