/** Set up and open the tour. Arguments go to `jupyter-bridge open`. */

import path from 'node:path';
import { buildAssets } from './support/assets.mjs';
import { main, ROOT, run } from './support/process.mjs';
import { program, setUpVenv, VENV } from './support/python.mjs';

main(async args => {
  await Promise.all([buildAssets(), setUpVenv(['tour'])]);
  const command = program(VENV, 'jupyter-bridge');
  await run(command, ['open', 'examples/tour.py', ...args]);
  const shown = path.relative(ROOT, command);
  console.log(`
Edit examples/tour.py in your own editor and save it: the page follows.
  Run it:           ${shown} run examples/tour.py
  Stop JupyterLab:  ${shown} stop`);
});
