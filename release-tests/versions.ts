/** The two versions under test, and how their replies are compared. */

import path from 'node:path';
import { BIN } from '../src/cli/__tests__/sandbox';

if (!process.env.BRIDGE_TEST_RELEASE_VENV) throw new Error('Use `npm test -- release`.');

/** The folders of their programs. */
export const RELEASE = path.join(process.env.BRIDGE_TEST_RELEASE_VENV, path.basename(BIN));
export const TODAY = BIN;

/** Fields that hold prose, or that differ from run to run. Only their types are promised. */
const UNSTABLE = /^(message|hint|help|guide|version|jupyter_server|pid|seconds|duration|log)$/;

const MASKS: [RegExp, string][] = [
  [/\/[^"\s]*bridge-cli-\w{6}/g, 'FOLDER'],
  [/(127\.0\.0\.1|localhost):\d+/g, 'ADDRESS'],
  [/\d{4}-\d\d-\d\dT[\d:.]+Z/g, 'TIME'],
  [/\b[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12}\b|^[\da-f]{12}$/g, 'ID'],
  [/open-\w+-\w+\.html/, 'PAGE'],
  [/[\d.]+ m?s\b/, 'DURATION']
];

/** `value`, less what may differ between two runs of one version. */
export function stable(value, key = '') {
  if (Array.isArray(value)) return value.map(item => stable(item, key));
  if (value && typeof value === 'object') {
    return Object.fromEntries(Object.entries(value).map(([name, v]) => [name, stable(v, name)]));
  }
  if (UNSTABLE.test(key) || key === 'notes' || key === 'key') return value && typeof value;
  if (typeof value !== 'string') return value;
  return MASKS.reduce((text, [pattern, mask]) => text.replace(pattern, mask), value);
}

/** Today's reply may have more fields than the release's, but none fewer and none different. */
export function expectKept(today, release) {
  expect(stable(today)).toMatchObject(stable(release));
}
