/** Keeping the guide between two comments in a file that is otherwise the user's. */

import path from 'node:path';
import { commit } from '../../client/fs/commit';
import { makeFolder, readIfPresent } from '../../client/fs/files';
import { isUtf16 } from '../../notebook/ipynb/read';
import { BridgeError } from '../../protocol';
import { isScriptPath } from '../../script';

const START = '<!-- jupyter-bridge guide: start -->';
const END = '<!-- jupyter-bridge guide: end -->';

/** Agents load a skill only if it starts with its name and when to use it. */
const SKILL_HEADER = `---
name: jupyter-bridge
description: Read, edit, run and export Jupyter notebooks (.ipynb files, and scripts with cell markers) in a live kernel that the user can watch. Use for any work on a notebook or its outputs.
---
`;

export async function installGuide(file: string, page: string) {
  if (isScriptPath(file) || /\.(ipynb|json|toml|ya?ml)$/i.test(file)) {
    const hint = 'Name a Markdown file, such as AGENTS.md.';
    throw new BridgeError('bad_request', `The guide would break ${file}.`, hint);
  }
  makeFolder(path.dirname(file));
  const { before, after } = await commit(file, () => {
    const old = readIfPresent(file);
    return { before: old, after: withGuide(file, old, page) };
  });
  return { path: file, created: !before, changed: !before?.equals(after) };
}

/** The file's bytes with `page`, which is ASCII, added or brought up to date. */
export function withGuide(file: string, before: Buffer | undefined, page: string): Buffer {
  // Read as Latin-1, text in any encoding that extends ASCII comes back byte for byte.
  const encoding = before && isUtf16(before) ? 'utf16le' : 'latin1';
  const old = before?.toString(encoding) ?? '';
  if (old.includes('\0')) {
    throw new BridgeError('bad_encoding', `${file} is not UTF-8 text.`, 'Name a Markdown file.');
  }
  const newline = old.includes('\r\n') ? '\r\n' : '\n';
  const inStyle = (text: string) => text.replace(/\r?\n/g, newline);
  const block = inStyle(`${START}\n\n${page.trim()}\n\n${END}`);
  const [starts, ends] = [START, END].map(marker => linesWith(old, marker));

  if (starts.length === 1 && ends.length === 1 && starts[0] < ends[0]) {
    return Buffer.from(old.slice(0, starts[0]) + block + old.slice(ends[0] + END.length), encoding);
  }
  if (starts.length || ends.length) {
    throw new BridgeError(
      'conflict',
      `${file} does not have one start and then one end of the guide, so it was left alone.`,
      `Remove the old guide with its comments, such as ${START}`
    );
  }
  const isSkill = path.basename(file).toLowerCase() === 'skill.md';
  const head = old || (isSkill ? SKILL_HEADER : '');
  const gap = !head || /\n\r?\n$/.test(head) ? '' : head.endsWith('\n') ? '\n' : '\n\n';
  return Buffer.from(head + inStyle(gap) + block + newline, encoding);
}

/** The offsets of the marker where it has a line to itself, after a byte order mark at most. */
function linesWith(text: string, marker: string): number[] {
  const pattern = new RegExp(`(?<=^(?:\ufeff|\xef\xbb\xbf)?)${marker}(?=[ \t]*$)`, 'gm');
  return Array.from(text.matchAll(pattern), ({ index }) => index);
}
