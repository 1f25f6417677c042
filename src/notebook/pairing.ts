import { OUTPUTS_FOLDER } from '../protocol';
import { isRecord, type Script } from '../script';
import type { OutputsPlace } from './format';

/** One entry of Jupytext's `formats`: `[root//][prefix/][suffix].extension[:dialect]`. */
interface Format {
  /** A folder that stands for the other format's root, with the tree below it mirrored. */
  root: string;
  /** The folder that holds the file itself, which may climb with `..`. */
  folder: string;
  prefix: string;
  suffix: string;
  extension: string;
}

/** The path of the `.ipynb` that a script declares as its pair, in the style of its own path. */
export function pairedNotebook(script: Pick<Script, 'path' | 'metadata'>): string | null {
  const { jupytext, jupytext_formats: legacy } = script.metadata;
  const declared = (isRecord(jupytext) ? jupytext.formats : undefined) ?? legacy;
  const formats = typeof declared === 'string' ? declared.split(',').map(parseFormat) : [];
  const notebook = formats.find(format => format.extension === 'ipynb');
  const { folders, name, separator } = splitPath(script.path);
  if (notebook) {
    // Of `py` and `.pct.py`, the more particular one describes `x.pct.py`.
    const weight = (f: Format) => (f.root + f.folder + f.prefix + f.suffix).length;
    for (const own of formats.filter(f => f !== notebook).sort((a, b) => weight(b) - weight(a))) {
      const parts = translate(folders, name, own, notebook);
      if (parts) return parts.join(separator);
    }
  }
  return /.\.sync\.py$/.test(name) ? `${script.path.slice(0, -'py'.length)}ipynb` : null;
}

/** Where a script's outputs live. */
export function outputsPath(script: Pick<Script, 'path' | 'metadata'>): OutputsPlace {
  const pair = pairedNotebook(script);
  if (pair !== null) return { path: pair, own: false };
  const { folders, name, separator } = splitPath(script.path);
  return { path: [...folders, OUTPUTS_FOLDER, `${name}.ipynb`].join(separator), own: true };
}

function splitPath(path: string): { folders: string[]; name: string; separator: string } {
  // A backslash is an ordinary character in a name, except in a Windows path.
  const windows = /^([A-Za-z]:\\|\\\\)/.test(path);
  const folders = path.split(windows ? /[\\/]/ : '/');
  return { name: folders.pop()!, folders, separator: windows ? '\\' : '/' };
}

function parseFormat(entry: string): Format {
  const spec = entry.trim().split(':')[0];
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
    extension: file.slice(dot + 1).toLowerCase()
  };
}

/** The parts of the path in format `to`, or null if the given path is not in format `from`. */
function translate(folders: string[], name: string, from: Format, to: Format): string[] | null {
  const dot = name.lastIndexOf('.');
  const stem = name.slice(0, dot);
  if (from.extension !== 'auto' && from.extension !== name.slice(dot + 1).toLowerCase())
    return null;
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
  return [...parts, `${to.prefix}${base}${to.suffix}.ipynb`];
}
