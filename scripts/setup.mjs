/**
 * Make the checkout ready for development, or with `--python` only `.venv`. Steps that are up to
 * date are skipped.
 */

import { buildAssets } from './support/assets.mjs';
import { main } from './support/process.mjs';
import { setUpVenv } from './support/python.mjs';

main(args => Promise.all([args.includes('--python') || buildAssets(), setUpVenv(['tour', 'dev'])]));
