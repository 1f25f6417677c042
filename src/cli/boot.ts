/**
 * The entry point. The build cuts the command into chunks, so that each command reads only its own
 * code. Node's loader is slow over many files, so those that editors wait for come as one pack.
 */

import { readFileSync } from 'node:fs';
import path from 'node:path';
import { compileFunction, Script } from 'node:vm';
import { codeCache } from './code-cache';

/** From the build: the pack's file, whose name holds its hash, and the commands that it covers. */
declare const PACK: string;
declare const PACKED_COMMANDS: string[];

interface Module {
  exports: unknown;
}

type Chunk = (module: Module, exports: unknown, require: (name: string) => unknown) => void;

const [command] = process.argv.slice(2);
const cache = PACKED_COMMANDS.includes(command) ? codeCache(`${PACK}-${command}`) : null;
const filename = path.join(__dirname, PACK);
const script = new Script(readFileSync(filename, 'utf8'), { filename, cachedData: cache?.data });
const packed = script.runInThisContext() as Record<string, Chunk | undefined>;
const modules = new Map<string, Module>();

function load(name: string): unknown {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  if (!name.startsWith('./')) return require(name);
  let module = modules.get(name);
  if (!module) {
    const chunk = packed[name] ?? compile(path.join(__dirname, name));
    modules.set(name, (module = { exports: {} }));
    chunk(module, module.exports, load);
  }
  return module.exports;
}

function compile(filename: string): Chunk {
  const source = readFileSync(filename, 'utf8');
  return compileFunction(source, ['module', 'exports', 'require'], { filename }) as Chunk;
}

if (cache && (!cache.data || script.cachedDataRejected)) {
  // By then V8 has compiled the functions that such a command calls.
  process.once('exit', status => status === 0 && cache.save(script.createCachedData()));
}
load('./program.cjs');
