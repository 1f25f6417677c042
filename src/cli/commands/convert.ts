import path from 'node:path';
import { BridgeError } from '../../protocol';
import { type DialectName, dialectNames, encodeScript, readScript } from '../../script';
import { notebookContent, scriptContent } from '../convert/content';
import { notebookText, scriptMetadata } from '../convert/notebook';
import { scriptText } from '../convert/script';
import { storeResults } from '../convert/store';
import {
  isScript,
  kindOf,
  loadDocument,
  loadNotebook,
  loadScript,
  naming,
  notebookBytes,
  type NotebookFile,
  type ScriptFile
} from '../../client/documents';
import { isSameFile, makeFolder } from '../../client/files';
import { type Change, commit } from '../edit/commit';
import type { Outcome } from '../outcome';

interface Result extends Change {
  /** The file that holds the outputs of a script. */
  outputs: string | null;
}

export default async function convert(
  file: string,
  options: { output: string; markers?: string }
): Promise<Outcome> {
  const { output } = options;
  const dialect = dialectOf(options.markers);
  const toScript = kindOf(output) === 'script';
  if (dialect && !toScript) {
    throw new BridgeError('bad_request', 'A notebook has no markers.', 'Leave out --markers.');
  }
  const input = loadDocument(file);
  const { before, after, outputs } = await commit(output, () => {
    const result = toScript ? intoScript(input, output, dialect) : intoNotebook(input, output);
    if (!result.before) makeFolder(path.dirname(output));
    return result;
  });

  const changed = !before?.equals(after);
  const verb = before ? 'Updated' : 'Created';
  const lines = [changed ? `${verb} ${output}.` : `${output} is up to date.`];
  if (outputs) lines.push(`Its outputs are in ${path.relative('.', outputs)}.`);
  return {
    data: { path: output, created: !before, changed, cells: input.cells.length, outputs },
    text: lines.join(' ')
  };
}

function dialectOf(name: string | undefined): DialectName | undefined {
  const dialect = dialectNames.find(known => known === name);
  if (dialect || name === undefined) return dialect;
  const hint = `Choose from ${dialectNames.join(', ')}.`;
  throw new BridgeError('bad_request', `There is no dialect "${name}".`, hint);
}

function intoNotebook(input: ScriptFile | NotebookFile, output: string): Result {
  if (!isScript(input)) {
    const message = `${input.path} and ${output} are both notebooks.`;
    throw new BridgeError('bad_request', message, 'Name a script as the input or as the output.');
  }
  const base = loadNotebook(output, true);
  const content = scriptContent(input);
  const metadata = scriptMetadata(input, base?.metadata ?? content.metadata, !base);
  const text = notebookText(content.items, metadata, base, 'existing');
  return {
    before: base?.bytes,
    after: base ? notebookBytes(text, base) : Buffer.from(text),
    outputs: null
  };
}

function intoScript(
  input: ScriptFile | NotebookFile,
  output: string,
  dialect: DialectName | undefined
): Result {
  const existing = loadScript(output);
  const base = existing?.text ? existing : undefined;
  const content = isScript(input) ? scriptContent(input) : notebookContent(input);
  const text = scriptText(input, content, output, base, dialect);
  const encoding =
    base?.encoding ?? (isScript(input) ? input.encoding : { name: 'utf-8', bom: false });
  const after = Buffer.from(naming(output, () => encodeScript(text, encoding)));
  // The outputs go first: if they cannot be kept, the script is left as it was.
  const outputs = isSameFile(input.path, output)
    ? null
    : storeResults(readScript(text, output), content, input.path, !base);
  return { before: existing?.bytes, after, outputs };
}
