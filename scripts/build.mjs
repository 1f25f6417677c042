/** Install the npm packages and build what is out of date. The wheel's build hook runs this. */

import { buildAssets } from './support/assets.mjs';
import { main } from './support/process.mjs';

main(buildAssets);
