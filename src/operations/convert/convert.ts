/** Converting between scripts, dialects and `.ipynb`. */

import path from 'node:path';
import { type Change, commit } from '../../client/fs/commit';
import { createFile, isSameFile, makeFolder, writeAtomically } from '../../client/fs/files';
import {
  checkedFormat,
  loadIfPresent,
  loadNotebook,
  type LocalNotebook,
  naming
} from '../../client/fs/notebooks';
import type { Notebook } from '../../notebook/format';
import { readNotebook } from '../../notebook/formats';
import { hasOutputs } from '../../notebook/ipynb/cell';
import { outputFileMetadata } from '../../notebook/output-file';
import { BridgeError } from '../../protocol';
import { type DialectName, dialectNames, encodeScript, sameJSON } from '../../script';
import { type Context, usage } from '../context';
import { loadLocalStore, storeOf } from '../results/store';
import { type Content, contentToConvert } from './content';
import { defaultMetadata, notebookText, scriptMetadata } from './notebook';
import { scriptText } from './script';

interface Result extends Change {
  /** The file that holds the outputs of a script. */
  outputs: string | null;
}

export interface ConvertOptions extends Context {
  output: string;
  markers?: string;
}

export async function convertFile(file: string, options: ConvertOptions) {
  const { output } = options;
  const dialect = dialectOf(options.markers);
  const { holdsOutputs } = checkedFormat(output);
  if (dialect && holdsOutputs) throw usage('A notebook has no markers.', 'Leave out --markers.');
  const input = loadNotebook(file);
  const { before, after, outputs } = await commit(output, () => {
    const result = holdsOutputs ? intoNotebook(input, output) : intoScript(input, dialect, options);
    if (!result.before) makeFolder(path.dirname(output));
    return result;
  });
  const changed = !before?.equals(after);
  return { path: output, created: !before, changed, cells: input.cells.length, outputs };
}

function dialectOf(name: string | undefined): DialectName | undefined {
  const dialect = dialectNames.find(known => known === name);
  if (dialect || name === undefined) return dialect;
  const hint = `Choose from ${dialectNames.join(', ')}.`;
  throw new BridgeError('bad_request', `There is no dialect "${name}".`, hint);
}

function intoNotebook(input: LocalNotebook, output: string): Result {
  if (input.format.holdsOutputs) {
    const message = `${input.path} and ${output} are both notebooks.`;
    throw new BridgeError('bad_request', message, 'Name a script as the input or as the output.');
  }
  const base = loadIfPresent(output);
  const content = contentToConvert(input);
  const metadata = scriptMetadata(input, base?.metadata ?? content.metadata, !base);
  const text = notebookText(content.items, metadata, base, 'existing');
  return {
    before: base?.bytes,
    after: Buffer.from(base ? base.format.encode(text, base.encoding) : text),
    outputs: null
  };
}

function intoScript(
  input: LocalNotebook,
  dialect: DialectName | undefined,
  options: ConvertOptions
): Result {
  const { output } = options;
  const existing = loadIfPresent(output);
  const base = existing?.text ? existing : undefined;
  const content = contentToConvert(input);
  const text = scriptText(input, content, output, base, dialect);
  const encoding =
    base?.encoding ?? (input.dialect ? input.encoding : { name: 'utf-8', bom: false });
  const after = Buffer.from(naming(output, () => encodeScript(text, encoding)));
  // The outputs go first: if they cannot be kept, the script is left as it was.
  const outputs = isSameFile(input.path, output)
    ? null
    : storeResults(readNotebook(text, output), content, input.path, !base, options);
  return { before: existing?.bytes, after, outputs };
}

/**
 * Store the outputs, attachments and other metadata of `content`, which came from the file `from`
 * and whose cells are those of `script`. Returns the path of the output file, if there is one.
 */
export function storeResults(
  script: Notebook,
  content: Content,
  from: string,
  isNew: boolean,
  { onNote }: Context
): string | null {
  const { path: file, own } = storeOf(script);
  if (isSameFile(file, from)) return file;
  const base = loadLocalStore(script);
  if (base && !own && isNew) {
    onNote?.(`${script.path} is paired with ${file}, which already exists and was left as it is.`);
    return null;
  }
  const items = content.items.map((item, i) => ({ ...item, metadata: script.cells[i].metadata }));
  // With `jupytext`, Jupytext would take our file for one half of a pair.
  const { jupytext, ...metadata } = { ...base?.metadata, ...content.metadata };
  const known = { ...defaultMetadata(script.language!), ...script.metadata };
  const needed =
    Object.entries(metadata).some(([key, value]) => !sameJSON(value, known[key])) ||
    items.some(
      ({ stored, metadata }) =>
        stored && (hasOutputs(stored.json) || !sameJSON(stored.metadata, metadata))
    );
  if (!base && !needed) return null;

  const mark = own
    ? outputFileMetadata({})
    : { jupytext: base?.metadata.jupytext ?? script.metadata.jupytext };
  const text = notebookText(items, { ...metadata, ...mark }, base, 'incoming');
  if (own) createFile(path.join(path.dirname(file), '.gitignore'), '*\n');
  else makeFolder(path.dirname(file));
  if (text !== base?.text) writeAtomically(file, text);
  return file;
}
