/** A report as one HTML page, made by nbconvert. */

import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { ownPython } from '../../client/fs/folders';
import { BridgeError } from '../../protocol';
import type { Results } from '../results/read';
import { reportNotebook } from './notebook';
import program from './to_html.py' with { type: 'text' };

const PATIENCE_MS = 600_000;
const MISSING = 3;

export function htmlReport(results: Results, hidden: boolean): string {
  const python = ownPython();
  const { name, dir } = path.parse(path.resolve(results.document.path));
  // Python looks for modules in its current folder, and nbconvert for templates.
  const cwd = mkdtempSync(path.join(os.tmpdir(), 'jupyter-bridge-'));
  const { status, stdout, stderr, error } = spawnSync(
    python,
    ['-c', program, name, dir, hidden ? 'no-input' : 'input'],
    {
      cwd,
      input: reportNotebook(results, hidden),
      encoding: 'utf8',
      maxBuffer: Infinity,
      timeout: PATIENCE_MS,
      windowsHide: true
    }
  );
  rmSync(cwd, { recursive: true, force: true });
  if (status === 0) return stdout;
  if (status === MISSING) {
    const hint = `Install it with \`${python} -m pip install nbconvert\`, or export --to md.`;
    throw new BridgeError('internal', 'HTML export needs nbconvert, which is missing.', hint);
  }
  const lines = (stderr ?? '').trim().split('\n');
  const cause = lines.findLast(line => /^[\w.]+(Error|Exception|NotFound)\b/.test(line));
  throw new BridgeError(
    'bad_notebook',
    `nbconvert could not export ${results.document.path}: ${cause ?? error?.message ?? lines.at(-1)}`,
    'Clear the output or the metadata that it names, or export --to md.'
  );
}
