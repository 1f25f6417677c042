import { type Cell, type Draft, readScript, type Script, writeScript } from '..';

export const code = (source: string, metadata = {}): Cell => ({ type: 'code', source, metadata });
export const md = (source: string, metadata = {}): Cell => ({ type: 'markdown', source, metadata });
export const raw = (source: string, metadata = {}): Cell => ({ type: 'raw', source, metadata });

export const plain = ({ type, source, metadata }: Cell): Cell => ({ type, source, metadata });

export const cellsOf = (text: string, path = 'a.py'): Cell[] =>
  readScript(text, path).cells.map(plain);

export const draftsOf = (script: Script): Draft[] =>
  script.cells.map(origin => ({ ...plain(origin), origin }));

/** The text after a change to its list of cells. */
export function rewrite(text: string, change: (drafts: Draft[]) => Draft[], path = 'a.py'): string {
  const script = readScript(text, path);
  return writeScript(change(draftsOf(script)), script);
}

/** The text after a change to one cell. */
export function edit(text: string, index: number, change: Partial<Cell>, path = 'a.py'): string {
  return rewrite(text, drafts => drafts.with(index, { ...drafts[index], ...change }), path);
}

/** Matches a `BridgeError`. */
export function refusal(code: string, message: RegExp, hint = /\w/): Error {
  return expect.objectContaining({
    code,
    message: expect.stringMatching(message),
    hint: expect.stringMatching(hint)
  });
}

/** A Jupytext header whose `jupytext:` entry holds this line. */
export const header = (option: string): string =>
  `# ---\n# jupyter:\n#   jupytext:\n#     ${option}\n# ---\n`;
