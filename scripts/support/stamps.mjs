/** Skipping steps whose inputs have not changed. */

import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import path from 'node:path';
import { ROOT } from './process.mjs';

const NOT_INPUTS = new Set(['__pycache__', '__tests__', 'tests']);

/** A hash of these files and folders, less their tests, and of any further `values`. */
export function fingerprint(inputs, ...values) {
  const hash = createHash('sha256').update(JSON.stringify(values));
  const add = file => {
    const stat = fs.statSync(file, { throwIfNoEntry: false });
    if (stat?.isDirectory()) {
      const names = fs.readdirSync(file).filter(name => !NOT_INPUTS.has(name));
      names.sort().forEach(name => add(path.join(file, name)));
    } else if (stat) {
      hash.update(`${path.relative(ROOT, file)}\0${stat.size}\0`).update(fs.readFileSync(file));
    }
  };
  inputs.forEach(input => add(path.resolve(ROOT, input)));
  return hash.digest('hex');
}

/**
 * Do `work` unless the file `stamp` says that it was done for what `state()` gives now. The state
 * is noted afterwards, so it may cover the step's products too: a product that was deleted or
 * rebuilt by hand then counts as a change.
 */
export async function step(title, stamp, state, work) {
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === state()) {
    return;
  }
  console.log(`==> ${title}`);
  fs.rmSync(stamp, { force: true });
  await work();
  fs.mkdirSync(path.dirname(stamp), { recursive: true });
  fs.writeFileSync(stamp, state());
}
