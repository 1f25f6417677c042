import path from 'node:path';
import { isDirectory, makeFolder, readIfPresent } from '../../client/files';
import { BridgeError } from '../../protocol';
import { isScriptPath } from '../../script';
import { commit } from '../edit/commit';
import { withGuide } from '../guide/install';
import page from '../guide/page.md' with { type: 'text' };
import type { Outcome } from '../outcome';

interface Options {
  /** True if the option came without a file. */
  write?: string | true;
  skill?: string | true;
}

const SKILL_FOLDER = path.join('.claude', 'skills', 'jupyter-bridge');

export default async function guide(options: Options): Promise<Outcome> {
  const file = fileOf(options);
  if (file === undefined) return { data: { guide: page }, text: page };
  if (isScriptPath(file) || /\.(ipynb|json|toml|ya?ml)$/i.test(file)) {
    const hint = 'Name a Markdown file, such as AGENTS.md.';
    throw new BridgeError('bad_request', `The guide would break ${file}.`, hint);
  }
  makeFolder(path.dirname(file));
  const { before, after } = await commit(file, () => {
    const old = readIfPresent(file);
    return { before: old, after: withGuide(file, old, page) };
  });
  const changed = !before?.equals(after);
  return {
    data: { path: file, created: !before, changed },
    text: changed ? `Wrote the guide into ${file}.` : `${file} is up to date.`
  };
}

function fileOf({ write, skill }: Options): string | undefined {
  if (skill === true || skill === '') return path.join(SKILL_FOLDER, 'SKILL.md');
  if (skill)
    return path.extname(skill) && !isDirectory(skill) ? skill : path.join(skill, 'SKILL.md');
  if (write === true || write === '') return 'AGENTS.md';
  return write && isDirectory(write) ? path.join(write, 'AGENTS.md') : write;
}
