import { IPYNB_EXTENSION, OUTPUTS_FOLDER } from '../protocol';
import { isRecord, isScriptPath, notebookLanguage, python } from '../script';
import type { Notebook, OutputsPlace } from './format';

/** One entry of Jupytext's `formats`: `[root//][prefix/][suffix].extension[:dialect]`. */
interface Format {
  /** A folder that stands for the other format's root, with the tree below it mirrored. */
  root: string;
  /** The folder that holds the file itself, which may climb with `..`. */
  folder: string;
  prefix: string;
  suffix: string;
  extension: string;
  dialect?: string;
}

type Declaring = Pick<Notebook, 'path' | 'metadata' | 'settings'>;

/** Another file with the same cells. */
export interface Paired {
  path: string;
  /** What follows the `:` of its format, if anything. */
  dialect?: string;
}

/** The files that its header pairs it with, or else Jupytext's configuration. */
export function pairedFiles({ path, metadata, settings }: Declaring): Paired[] {
  const { jupytext, jupytext_formats: legacy } = metadata;
  const declared = (isRecord(jupytext) ? jupytext.formats : undefined) ?? legacy;
  const { folders, name, separator } = splitPath(path);
  // Of `py` and `.pct.py`, the more particular one describes `x.pct.py`.
  const weight = (f: Format) => (f.root + f.folder + f.prefix + f.suffix).length;
  const auto = isScriptPath(path)
    ? name.split('.').at(-1)!
    : (notebookLanguage(path, metadata) ?? python).extensions[0].slice(1);
  for (const formats of groupsOf(typeof declared === 'string' ? declared : settings?.formats)) {
    for (const format of formats) if (format.extension === 'auto') format.extension = auto;
    const own = formats
      .toSorted((a, b) => weight(b) - weight(a))
      .find(f => translate(folders, name, f, parseFormat('ipynb')));
    if (!own) continue;
    return formats.flatMap(other => {
      const parts = other !== own && translate(folders, name, own, other);
      return parts ? { path: parts.join(separator), dialect: other.dialect } : [];
    });
  }
  return [];
}

/** The path of the `.ipynb` that a script is paired with, in the style of its own path. */
export function pairedNotebook(script: Declaring): string | null {
  const pair = pairedFiles(script).find(({ path }) => path.toLowerCase().endsWith(IPYNB_EXTENSION));
  if (pair) return pair.path;
  return /.\.sync\.py$/.test(splitPath(script.path).name)
    ? `${script.path.slice(0, -'py'.length)}ipynb`
    : null;
}

/** Where a script's outputs live. */
export function outputsPath(script: Declaring): OutputsPlace {
  const pair = pairedNotebook(script);
  if (pair !== null) return { path: pair, own: false };
  const { folders, name, separator } = splitPath(script.path);
  return { path: [...folders, OUTPUTS_FOLDER, `${name}.ipynb`].join(separator), own: true };
}

/** `formats` is a string with `;` between its groups, a table by folder, or a list of either. */
function groupsOf(formats: unknown): Format[][] {
  return [formats].flat().flatMap(group => {
    if (typeof group === 'string')
      return group.split(';').map(each => each.split(',').map(parseFormat));
    const rooted = ([folder, format]: [string, unknown]) =>
      `${folder.replace(/\/*$/, '')}///${String(format)}`;
    return isRecord(group) ? [Object.entries(group).map(rooted).map(parseFormat)] : [];
  });
}

function splitPath(path: string): { folders: string[]; name: string; separator: string } {
  // A backslash is an ordinary character in a name, except in a Windows path.
  const windows = /^([A-Za-z]:\\|\\\\)/.test(path);
  const folders = path.split(windows ? /[\\/]/ : '/');
  return { name: folders.pop()!, folders, separator: windows ? '\\' : '/' };
}

function parseFormat(entry: string): Format {
  const [spec, dialect] = entry.trim().split(':');
  const slash = spec.lastIndexOf('/');
  const [place, file] = [spec.slice(0, Math.max(slash, 0)), spec.slice(slash + 1)];
  const rooted = place.lastIndexOf('//');
  const inner = rooted < 0 ? place : place.slice(rooted + 2);
  const cut = inner.lastIndexOf('/');
  const dot = file.lastIndexOf('.');
  return {
    root: place.slice(0, Math.max(rooted, 0)),
    folder: inner.slice(0, Math.max(cut, 0)),
    prefix: inner.slice(cut + 1),
    suffix: file.slice(0, Math.max(dot, 0)),
    extension: file.slice(dot + 1),
    dialect
  };
}

/** The parts of the path in format `to`, or null if the given path is not in format `from`. */
function translate(folders: string[], name: string, from: Format, to: Format): string[] | null {
  const dot = name.lastIndexOf('.');
  const stem = name.slice(0, dot);
  if (from.extension.toLowerCase() !== name.slice(dot + 1).toLowerCase()) return null;
  if (!stem.startsWith(from.prefix) || !stem.endsWith(from.suffix)) return null;
  const steps = (folder: string) => folder.split('/').filter(step => step && step !== '.');

  const parts = [...folders];
  for (const step of steps(from.folder).reverse()) {
    if (step !== '..' && parts.pop() !== step) return null;
  }
  const root = steps(from.root);
  if (root.length) {
    const at = parts.findLastIndex((_, i) => root.every((step, k) => parts[i + k] === step));
    if (at < 0) return null;
    parts.splice(at, root.length, ...steps(to.root));
  } else {
    parts.push(...steps(to.root));
  }
  for (const step of steps(to.folder)) {
    if (step !== '..') parts.push(step);
    else if (!parts.pop()) return null;
  }
  const base = stem.slice(from.prefix.length, stem.length - from.suffix.length);
  return [...parts, `${to.prefix}${base}${to.suffix}.${to.extension}`];
}
