/** Run the linters, format checks and type checks. `npm run lint -- --fix` mends what it can. */

import { installPackages } from './support/assets.mjs';
import { main, node, runAll, tool } from './support/process.mjs';
import { python, setUpVenv, VENV } from './support/python.mjs';

main(async args => {
  const fix = args.includes('--fix');
  await Promise.all([installPackages(), setUpVenv(['tour', 'dev'])]);
  await runAll({
    eslint: () => tool('eslint', 'eslint', ['.', '--max-warnings=0', ...(fix ? ['--fix'] : [])]),
    prettier: () => tool('prettier', 'prettier', ['.', fix ? '--write' : '--check']),
    protocol: () => node(['scripts/generate-protocol.mjs', ...(fix ? [] : ['--check'])]),
    tsc: () => tool('typescript', 'tsc', []),
    'ruff check': () => python(VENV, ['-m', 'ruff', 'check', ...(fix ? ['--fix'] : [])]),
    'ruff format': () => python(VENV, ['-m', 'ruff', 'format', ...(fix ? [] : ['--check'])]),
    mypy: () => python(VENV, ['-m', 'mypy'])
  });
});
