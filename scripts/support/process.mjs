/** Running other programs, without a shell, so that arguments mean the same on every system. */

import { spawn } from 'node:child_process';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const WINDOWS = process.platform === 'win32';
export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A failure that is explained by its message, and needs no stack trace. */
export class Problem extends Error {}

export function inRoot(...parts) {
  return path.join(ROOT, ...parts);
}

/** Resolves to the program's standard output if `options.stdio` pipes it. */
export function run(program, args, options = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { cwd: ROOT, stdio: 'inherit', ...options });
    let output = '';
    child.stdout?.on('data', chunk => (output += chunk));
    child.on('error', error => reject(new Problem(`Cannot run ${program}: ${error.message}`)));
    child.on('close', (status, signal) => {
      if (status === 0) {
        resolve(output);
      } else {
        const command = [program, ...args].join(' ');
        reject(new Problem(`${output}Failed (${signal ?? status}): ${command}`));
      }
    });
  });
}

export function node(args, options) {
  return run(process.execPath, args, options);
}

/** Run a command of an installed npm package. On Windows its shim would need a shell. */
export function tool(name, command, args, options) {
  const folder = inRoot('node_modules', name);
  const { bin } = JSON.parse(readFileSync(path.join(folder, 'package.json'), 'utf8'));
  return node([path.join(folder, bin[command] ?? bin), ...args], options);
}

export function npm(args) {
  const home = path.dirname(realpathSync(process.execPath));
  const script = [
    process.env.npm_execpath ?? '',
    path.join(home, 'node_modules/npm/bin/npm-cli.js'),
    path.join(home, '../lib/node_modules/npm/bin/npm-cli.js')
  ].find(file => file.endsWith('npm-cli.js') && existsSync(file));
  return script ? node([script, ...args]) : run('npm', args);
}

/** Run every named check, even after one fails, and then fail with the names of those that did. */
export async function runAll(checks) {
  const failed = [];
  for (const [name, check] of Object.entries(checks)) {
    console.log(`==> ${name}`);
    await check().catch(error => {
      console.error(error instanceof Problem ? error.message : error);
      failed.push(name);
    });
  }
  if (failed.length) {
    throw new Problem(`Failed: ${failed.join(', ')}`);
  }
}

export function main(script) {
  script(process.argv.slice(2)).catch(error => {
    console.error(error instanceof Problem ? error.message : error);
    process.exitCode = 1;
  });
}
