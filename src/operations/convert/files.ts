/** What `convert` was asked for: which files it reads, and where each goes. */

import path from 'node:path';
import { isDirectory, isSameFile } from '../../client/fs/files';
import { loadNotebook, type LocalNotebook, notebookFrom } from '../../client/fs/notebooks';
import { isNotebookPath } from '../../notebook/formats';
import { dialectNames, documentDialects, type Script } from '../../script';
import { type Context, usage } from '../context';
import { contentToConvert } from './content';
import { converted, convertNotebook } from './convert';
import { readDeepnote } from './deepnote';
import { asNotebook, type Imported } from './imported';
import { readLooseleaf, writeLooseleaf } from './looseleaf';
import { isMarimo, readMarimo } from './marimo';

export interface ConvertOptions extends Context {
  /** A file, a folder, or `-`. */
  output?: string;
  /** These two are formats, such as `ipynb`, `py:light` or `myst`. `from` is for standard input. */
  to?: string;
  from?: string;
  markers?: string;
  /** Of a Deepnote project. */
  notebook?: string;
  check?: boolean;
  /** What the input `-` holds. */
  stdin?: Buffer;
}

export type Converted = Awaited<ReturnType<typeof convertNotebook>> & { bytes?: Buffer };

const LOOSELEAF = 'looseleaf';
const DIALECTS = [...dialectNames, ...documentDialects];
/** The extension that a dialect's name alone stands for, where that is not `py`. */
const EXTENSIONS: Record<string, string> = {
  markdown: 'md',
  myst: 'md',
  quarto: 'qmd',
  rmarkdown: 'Rmd',
  spin: 'R'
};

function dialectOf(name: string | undefined): Script['dialect'] | undefined {
  const dialect = DIALECTS.find(known => known === name);
  if (dialect || name === undefined) return dialect;
  throw usage(`There is no dialect "${name}".`, `Choose from ${DIALECTS.join(', ')}.`);
}

function formatNamed(given: string): { extension: string; dialect?: Script['dialect'] } {
  const [name, suffix] = given.replace(/^\./, '').split(':');
  const dialect = DIALECTS.find(known => known === name);
  const extension = dialect ? (EXTENSIONS[dialect] ?? 'py') : name === 'notebook' ? 'ipynb' : name;
  if (isNotebookPath(`x.${extension}`)) return { extension, dialect: dialect ?? dialectOf(suffix) };
  throw usage(
    `There is no format "${given}".`,
    'Give an extension, as in ipynb, py, py:light or qmd; or myst, or looseleaf.'
  );
}

/** For each file, where it goes. Nothing is written if two would go to one place. */
export function destinations(
  files: readonly string[],
  { output, to, stdin }: ConvertOptions
): string[] {
  const isFolder = output !== undefined && (/[\\/]$/.test(output) || isDirectory(output));
  const isOne = files.length === 1;
  if (isOne && output !== undefined && (!isFolder || !to || to === LOOSELEAF)) return [output];
  if (!to)
    throw usage(
      'It is not clear what to write.',
      `Give ${isOne ? '--output FILE, ' : ''}--to FORMAT, or --sync for a pair.`
    );
  if (isOne && stdin && !output) return ['-'];
  if (stdin || (output !== undefined && !isFolder))
    throw usage(
      'Several files cannot go into one.',
      'Leave out --output, or give a folder that ends in /.'
    );
  const places = files.map(file => {
    const { dir, name } = path.parse(file);
    return path.join(
      output ?? dir,
      to === LOOSELEAF ? name : `${name}.${formatNamed(to).extension}`
    );
  });
  const clash = places.find(
    (place, at) =>
      places.indexOf(place) !== at ||
      files.some((file, other) => other !== at && isSameFile(file, place))
  );
  if (clash)
    throw usage(
      `Two of the files would end in ${clash}.`,
      'Convert them one at a time, with --output.'
    );
  return places;
}

/** With the output `-`, the result has the `bytes`, and no file is touched. */
export async function convertFile(
  file: string,
  output: string,
  options: ConvertOptions
): Promise<Converted> {
  const { to, check = false, onNote } = options;
  const format = to && to !== LOOSELEAF ? formatNamed(to) : undefined;
  const dialect = dialectOf(options.markers) ?? format?.dialect;
  const { input, imported } = load(file, options);
  if (imported && isSameFile(file, output))
    throw usage(`${file} can only be converted one way.`, 'Name another file with --output.');
  imported?.notes.forEach(note => onNote?.(note));
  const facts = { path: output, cells: input.cells.length, outputs: null };
  if (output === '-') {
    if (to === LOOSELEAF) throw usage('A folder cannot be printed.', 'Name it with --output.');
    const name = `-.${format?.extension ?? (input.dialect ? 'ipynb' : 'py')}`;
    const { after } = converted(input, () => undefined, { output: name, dialect, check: true });
    return { ...facts, created: false, changed: false, bytes: after };
  }
  if (
    to === LOOSELEAF ||
    (!to && (/[\\/]$/.test(output) || isDirectory(output)) && !isNotebookPath(output))
  ) {
    const { notes, ...written } = writeLooseleaf(contentToConvert(input).items, output, check);
    notes.forEach(note => onNote?.(note));
    return { ...facts, ...written };
  }
  if (format && path.extname(output).toLowerCase() !== `.${format.extension.toLowerCase()}`)
    throw usage(
      `${output} is no name for a file in ${to}.`,
      `Give it the extension .${format.extension}.`
    );
  return convertNotebook(input, { ...options, output, dialect });
}

function load(
  file: string,
  { stdin, from, notebook }: ConvertOptions
): { input: LocalNotebook; imported?: Imported } {
  const foreign = (imported: Imported) => ({ input: asNotebook(imported, file), imported });
  if (/\.deepnote$/i.test(file)) return foreign(readDeepnote(file, notebook));
  if (notebook !== undefined)
    throw usage(`${file} is no Deepnote project.`, 'Leave out --notebook.');
  if (!stdin && isDirectory(file) && !isNotebookPath(file)) return foreign(readLooseleaf(file));
  const guess = /^\s*\{/.test(stdin?.toString('utf8', 0, 99) ?? '') ? 'ipynb' : 'py';
  const input = stdin
    ? notebookFrom(stdin, `stdin.${formatNamed(from ?? guess).extension}`)
    : loadNotebook(file);
  return input.dialect === 'light' && isMarimo(input.text)
    ? foreign(readMarimo(input.text, file))
    : { input };
}
