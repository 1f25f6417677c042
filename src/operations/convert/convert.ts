/** Converting one notebook into another format. */

import path from 'node:path';
import { type Change, commit } from '../../client/fs/commit';
import { createFile, isSameFile, makeFolder, writeAtomically } from '../../client/fs/files';
import {
  checkedFormat,
  loadIfPresent,
  type LocalNotebook,
  naming,
  readAs
} from '../../client/fs/notebooks';
import type { Notebook } from '../../notebook/format';
import { hasOutputs } from '../../notebook/ipynb/cell';
import { outputFileMetadata } from '../../notebook/output-file';
import { BridgeError } from '../../protocol';
import { sameJSON, type Script } from '../../script';
import { type Context, usage } from '../context';
import { loadLocalStore, storeOf } from '../results/store';
import { type Content, contentToConvert } from './content';
import { defaultMetadata, notebookText, scriptMetadata } from './notebook';
import { scriptText } from './script';

interface Result extends Change {
  /** The file that holds the outputs of a script. */
  outputs: string | null;
}

export interface Conversion extends Context {
  output: string;
  dialect?: Script['dialect'];
  /** Write nothing, and only say whether the output would change. */
  check?: boolean;
  /** Called with the bytes that are about to be replaced. */
  onReplace?(bytes: Buffer): void;
}

export async function convertNotebook(input: LocalNotebook, options: Conversion) {
  const { output, check } = options;
  const change = (): Result => {
    const result = converted(input, () => loadIfPresent(output), options);
    if (!result.before && !check) makeFolder(path.dirname(output));
    if (result.before?.length && !result.before.equals(result.after) && !check)
      options.onReplace?.(result.before);
    return result;
  };
  const { before, after, outputs } = check ? change() : await commit(output, change);
  const changed = !before?.equals(after);
  return { path: output, created: !before, changed, cells: input.cells.length, outputs };
}

/** The bytes of `output` once it has the cells of `input`. `load` gives what it has now. */
export function converted(
  input: LocalNotebook,
  load: () => LocalNotebook | undefined,
  options: Conversion
): Result {
  const { output, dialect } = options;
  if (!checkedFormat(output).holdsOutputs) return intoScript(input, load(), options);
  if (dialect) throw usage('A notebook has no markers.', 'Leave out --markers.');
  if (input.path.toLowerCase().endsWith('.ipynb')) {
    const message = `${input.path} and ${output} are both notebooks.`;
    throw new BridgeError('bad_request', message, 'Name a script as the input or as the output.');
  }
  return intoNotebook(input, load());
}

function intoNotebook(input: LocalNotebook, base: LocalNotebook | undefined): Result {
  const content = contentToConvert(input);
  const metadata = scriptMetadata(input, base?.metadata ?? content.metadata, !base);
  const text = notebookText(content.items, metadata, base, input.dialect ? 'existing' : 'incoming');
  return {
    before: base?.bytes,
    after: Buffer.from(base ? base.format.encode(text, base.encoding) : text),
    outputs: null
  };
}

function intoScript(
  input: LocalNotebook,
  existing: LocalNotebook | undefined,
  options: Conversion
): Result {
  const { output, dialect } = options;
  const base = existing?.text ? existing : undefined;
  const content = contentToConvert(input);
  const text = scriptText(input, content, output, base, dialect);
  const encoding =
    base?.encoding ??
    (input.format === checkedFormat(output) ? input.encoding : { name: 'utf-8', bom: false });
  const after = Buffer.from(naming(output, () => checkedFormat(output).encode(text, encoding)));
  // The outputs go first: if they cannot be kept, the script is left as it was.
  const outputs =
    options.check || isSameFile(input.path, output)
      ? null
      : storeResults(readAs(text, output), content, input.path, !base, options);
  return { before: existing?.bytes, after, outputs };
}

/**
 * Store the outputs, attachments and other metadata of `content`, which came from the file `from`
 * and whose cells are those of `script`. Returns the path of the output file, if there is one.
 */
function storeResults(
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
