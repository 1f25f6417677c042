import * as fs from 'node:fs';
import path from 'node:path';

export const ROOT = path.resolve(__dirname, '../../..');

export const readPage = page => fs.readFileSync(path.join(ROOT, page), 'utf8');

/** The arguments with which `bash` runs the `sh` blocks of this Markdown. */
export function examplesOf(text: string) {
  const blocks = [...text.matchAll(/^(`{3,})sh\n([^]*?)^\1$/gm)].map(([, , code]) => code);
  return ['-euo', 'pipefail', '-c', blocks.join('')];
}
