export interface Language {
  /** The `language` of its kernels. */
  readonly name: string;
  /** In lower case, with the dot. The first is the usual one. */
  readonly extensions: readonly string[];
  /** What starts a line comment. */
  readonly comment: string;
  /** Whether it has Python's strings and IPython's magics. */
  readonly pythonic: boolean;
  /** The delimiters of strings that may span lines, inside which a marker is text. */
  readonly longQuotes: readonly string[];
}

function language(name: string, extensions: string, comment: string, quotes = ''): Language {
  return {
    name,
    extensions: extensions.split(' '),
    comment,
    pythonic: name === 'python' || name === 'sage',
    longQuotes: quotes ? quotes.split(' ') : []
  };
}

export const python = language('python', '.py .pyw .ipy', '#', `""" '''`);

export const scriptLanguages: readonly Language[] = [
  python,
  language('R', '.r', '#'),
  language('julia', '.jl', '#', '"""'),
  language('bash', '.sh .bash', '#'),
  language('powershell', '.ps1', '#'),
  language('sage', '.sage', '#', `""" '''`),
  language('ruby', '.rb', '#'),
  language('perl', '.pl', '#'),
  language('tcl', '.tcl', '#'),
  language('javascript', '.js .mjs', '//', '`'),
  language('typescript', '.ts', '//', '`'),
  language('c++', '.cpp', '//'),
  language('csharp', '.cs .csx', '//', '"""'),
  language('fsharp', '.fsx .fs', '//', '"""'),
  language('go', '.go', '//', '`'),
  language('groovy', '.groovy', '//', `""" '''`),
  language('java', '.java', '//', '"""'),
  language('kotlin', '.kts', '//', '"""'),
  language('rust', '.rs', '//'),
  language('scala', '.scala', '//', '"""'),
  language('stata', '.do', '//'),
  language('haskell', '.hs', '--'),
  language('lua', '.lua', '--'),
  language('sql', '.sql', '--'),
  language('octave', '.m', '%'),
  language('clojure', '.clj', ';;'),
  language('scheme', '.scm .ss', ';;')
];

/** The language that a file's extension names, in any letter case. */
export function languageOf(path: string): Language | undefined {
  const extension = path.slice(path.lastIndexOf('.')).toLowerCase();
  return scriptLanguages.find(({ extensions }) => extensions.includes(extension));
}

/** In any letter case. */
export function languageNamed(name: unknown): Language | undefined {
  const wanted = String(name).toLowerCase();
  return scriptLanguages.find(language => language.name.toLowerCase() === wanted);
}

export function isScriptPath(path: string): boolean {
  return languageOf(path) !== undefined;
}

/** A script's language, or the one that an `.ipynb`'s metadata names. With neither, Python. */
export function notebookLanguage(
  path: string,
  metadata: Readonly<Record<string, unknown>>
): Language | undefined {
  const { language_info: info, kernelspec } = metadata as Record<string, Record<string, unknown>>;
  return languageOf(path) ?? languageNamed(info?.name || kernelspec?.language || 'python');
}
