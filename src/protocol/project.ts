/** A notebook's surroundings: the Python that runs it, and the files that its cells use. */

import type { PathRequest } from './api';

/** What a caller can say of the Python that it wants. */
export interface PythonWish {
  /**
   * The kernelspec to run on.
   * @schema {"description": "1 to 256 characters", "minLength": 1, "maxLength": 256}
   */
  kernel?: string;
  /**
   * An interpreter, an environment's folder or a version, on the server. `auto` forgets a choice.
   * @schema {"description": "1 to 4096 characters", "minLength": 1, "maxLength": 4096}
   */
  python?: string;
  /** The folder of the caller's active environment; empty if it has none. */
  active?: string;
  /** Rather than wait for an environment to be built, fail with `building` and its progress. */
  progress?: boolean;
}

/** The body of `POST interpreter`. What it leaves out is as it was last given for the file. */
export interface InterpreterRequest extends PathRequest, Pick<PythonWish, 'active'> {
  /** The kernelspec that the file names; empty if none. */
  named?: string;
  is_python?: boolean;
}

export type InterpreterReason =
  'asked' | 'remembered' | 'named' | 'inline' | 'project' | 'active' | 'default';

export interface Interpreter {
  /** Null if it is for the host to find one for the file's language. */
  kernel: string | null;
  python: string | null;
  reason: InterpreterReason;
  /** The reason, as words that can follow the interpreter's path and a comma. */
  why: string;
  /** The command that installs `PACKAGE` for it. */
  install: string;
  /** It may be the repository's own program, so only a run starts it. */
  deferred: boolean;
  /** The Python or the name of the running kernel, if that is another. */
  running?: string;
  /** The project's setting. */
  autoreload: boolean;
  /** The folder for cells with `cache=true`. */
  cache: string;
}

/** By path from the script's folder, a stamp of each file's content. Modules are among those read. */
export interface CellFiles {
  read: Record<string, string>;
  wrote: Record<string, string>;
}

/** The body of `POST files`. A use is a stamp, a space and a path. */
export interface FilesRequest extends PathRequest {
  /** @schema {"maxItems": 100000, "description": "a list of at most 100000 strings"} */
  uses: string[];
}

/** The uses whose file is no longer as it was. */
export interface FilesReply {
  changed: string[];
}

/** What a project's settings say of how a text notebook is read. Few projects have any. */
export interface ReadSettings {
  /** It is an example for Sphinx-gallery, so the comments under `# %%` are prose. */
  gallery?: boolean;
  /** These two are from Jupytext's configuration, as they stand there. */
  formats?: unknown;
  split_at_heading?: boolean;
}

/** Where Jupytext looks in each folder, in this order. The first that exists ends the search. */
export const JUPYTEXT_FILES = [
  ...['', '.'].flatMap(dot =>
    ['', '.toml', '.yml', '.yaml', '.json'].map(end => `${dot}jupytext${end}`)
  ),
  '.jupytext.py',
  'pyproject.toml'
];
