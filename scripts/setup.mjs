/**
 * Make the checkout ready for development. With `--no-build`, prepare only `.venv` and the programs
 * that tests drive. Steps that are up to date are skipped.
 */

import { buildAssets } from './support/assets.mjs';
import { main } from './support/process.mjs';
import { providePrograms } from './support/programs.mjs';
import { setUpVenv } from './support/python.mjs';

main(args =>
  Promise.all([
    args.includes('--no-build') ? providePrograms() : buildAssets(),
    setUpVenv(['tour', 'dev'])
  ])
);
