/** Which files of a folder belong to its project, and which of those must not leave this machine. */

import { existsSync, lstatSync, readFileSync, type Stats } from 'node:fs';
import path from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { git } from '../copies/git';
import { ENVIRONMENT_MARKS, GENERATED, list } from '../copies/scripts';
import { portableName } from '../platform';

export const MAX_FILES = 20_000;

/** What editors and file managers leave lying about. */
const LITTER = /(~|\.py[co]|\.sw[a-p])$|^(#.*#|\.#.*|\.~.*|\.DS_Store|\.git\w*|Thumbs\.db)$/;
const KEY_NAME = /(^|\/)id_(rsa|dsa|ecdsa|ed25519)(_sk)?$|\.(key|p12|pfx|ppk|jks|keystore)$/i;
/** The body must follow, since code may well mention the heading. */
const KEY_TEXT =
  /-----BEGIN [A-Z ]*PRIVATE KEY[A-Z ]*-----(\s|\\[rn])+([A-Za-z0-9+/]{20}|[\w-]+: )/;

/** `name` is a path with `/` in it. A key may also be inside another file, as in JSON. */
export function isPrivateKey(name: string, bytes?: Buffer): boolean {
  return (
    KEY_NAME.test(name) ||
    (!!bytes?.includes('PRIVATE KEY') && KEY_TEXT.test(bytes.toString('latin1')))
  );
}

/**
 * By path from `folder`, the files and links that git does not ignore. Environments and hidden
 * folders are left out. There is one more than `MAX_FILES` if the list had to be cut.
 */
export function projectFiles(folder: string): Map<string, Stats> {
  const files = new Map<string, Stats>();
  const folders = new Map([['.', true]]);
  const isInside = (name: string): boolean => {
    if (!folders.has(name))
      folders.set(name, isInside(path.posix.dirname(name)) && isOwnFolder(path.join(folder, name)));
    return folders.get(name)!;
  };
  for (const name of namesIn(folder, '')) {
    if (LITTER.test(path.posix.basename(name)) || !isInside(path.posix.dirname(name))) continue;
    const stats = statsOf(path.join(folder, name));
    if (stats?.isFile() || stats?.isSymbolicLink()) files.set(portableName(name), stats);
    if (files.size > MAX_FILES) break;
  }
  return files;
}

export function isOwnFolder(folder: string): boolean {
  const name = path.basename(folder);
  const isEnvironment = () =>
    [...ENVIRONMENT_MARKS].some(mark => existsSync(path.join(folder, mark)));
  return !name.startsWith('.') && !GENERATED.has(name) && !isEnvironment();
}

export function statsOf(file: string): Stats | undefined {
  try {
    return lstatSync(file);
  } catch {
    return undefined;
  }
}

function* namesIn(folder: string, prefix: string): Generator<string> {
  const listed = git(folder, ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  // A repository further up, as one of dotfiles, may ignore the whole project.
  if (!listed?.length) return yield* walk(folder, prefix, []);
  for (const name of listed.toString().split('\0').filter(Boolean)) {
    const inner = path.join(folder, name);
    // A repository inside this one is listed as a folder.
    if (!statsOf(inner)?.isDirectory()) yield prefix + name;
    else if (isOwnFolder(inner) && existsSync(path.join(inner, '.git')))
      yield* namesIn(inner, `${prefix}${name.replace(/\/$/, '')}/`);
  }
}

function* walk(folder: string, prefix: string, above: [string, Ignore][]): Generator<string> {
  const entries = list(folder);
  const hasRules = entries.some(entry => entry.name === '.gitignore' && entry.isFile());
  const own = hasRules && ignore().add(readFileSync(path.join(folder, '.gitignore'), 'utf8'));
  const rules: typeof above = own ? [[prefix, own], ...above] : above;
  for (const entry of entries) {
    const name = prefix + entry.name + (entry.isDirectory() ? '/' : '');
    // The nearest file that speaks of it decides.
    const verdict = rules
      .map(([from, rule]) => ignore.isPathValid(name) && rule.test(name.slice(from.length)))
      .find(said => said && (said.ignored || said.unignored));
    if (verdict && verdict.ignored) continue;
    const inner = path.join(folder, entry.name);
    if (!entry.isDirectory()) yield name;
    else if (isOwnFolder(inner)) yield* walk(inner, name, rules);
  }
}
