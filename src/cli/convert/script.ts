/** Putting cells into a script, new or existing. */

import { contentMetadata } from '../../host/metadata';
import { BridgeError } from '../../protocol';
import {
  changeDialect,
  createScript,
  type DialectName,
  type Language,
  languageOf,
  type Metadata,
  pairedNotebook,
  readScript,
  type Script,
  scriptLanguages,
  writeScript
} from '../../script';
import { isScript, type NotebookFile, type ScriptFile } from '../../client/documents';
import { isSameFile } from '../../client/files';
import { storeOf } from '../results/store';
import { type Content, counterparts } from './content';

/** The text of the script at `path`, which is now `base`, once it has the cells of `input`. */
export function scriptText(
  input: ScriptFile | NotebookFile,
  content: Content,
  path: string,
  base: Script | undefined,
  dialect: DialectName | undefined
): string {
  if (base) return inDialect(readScript(updated(base, input, content), path), dialect);
  checkLanguage(input, path);
  if (isScript(input)) return inDialect({ ...input, path }, dialect);
  return createScript(content.items, path, dialect ?? 'percent', headerMetadata(input, path));
}

function inDialect(script: Script, dialect: DialectName | undefined): string {
  return !dialect || dialect === script.dialect ? script.text : changeDialect(script, dialect);
}

function updated(base: Script, input: ScriptFile | NotebookFile, { items }: Content): string {
  const origins = counterparts(base.cells, items);
  const drafts = items.map(({ type, source, metadata, stored }, i) => {
    const origin = origins[i];
    // As in the page, what an extension wrote into a notebook's cell does not touch the script.
    const quiet = origin && stored && !isScript(input);
    return {
      type,
      source,
      origin,
      metadata: quiet ? contentMetadata(stored.metadata, origin.metadata) : metadata
    };
  });
  return writeScript(drafts, base);
}

/** A new script gets a header only to name a kernel that is not the default, or its pair. */
function headerMetadata(notebook: NotebookFile, path: string): Metadata | undefined {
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

function checkLanguage(input: ScriptFile | NotebookFile, path: string): void {
  const from = isScript(input) ? input.language : notebookLanguage(input.metadata);
  const to = languageOf(path) ?? scriptLanguages[0];
  if (!from || from === to || (from.pythonic && to.pythonic)) return;
  throw new BridgeError(
    'bad_request',
    `${input.path} is in ${from.name}, but ${path} would be read as ${to.name}.`,
    `Give the output the extension ${from.extensions[0]}.`
  );
}

function notebookLanguage({ kernelspec, language_info: info }: Metadata): Language | undefined {
  const name = (field(kernelspec, 'language') || field(info, 'name')).toLowerCase();
  return scriptLanguages.find(language => language.name.toLowerCase() === name);
}

/** A text field of a metadata entry, or the empty string. */
export function field(entry: unknown, key: string): string {
  const value = (entry as Metadata | null | undefined)?.[key];
  return typeof value === 'string' ? value : '';
}
