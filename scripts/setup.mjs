/** Make the checkout ready for development. Steps that are up to date are skipped. */

import { buildAssets } from './support/assets.mjs';
import { main } from './support/process.mjs';
import { setUpVenv } from './support/python.mjs';

main(() => Promise.all([buildAssets(), setUpVenv(['tour', 'dev'])]));
