/** Bundle the command into the Python package. */

import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

await build({
  absWorkingDir: fileURLToPath(new URL('..', import.meta.url)),
  entryPoints: ['src/cli/main.ts'],
  // CommonJS, whichever package.json lies above the installed file. In one bundle, a module
  // behind `import()` is still evaluated only when it is asked for.
  outfile: 'jupyter_bridge/cli/main.cjs',
  format: 'cjs',
  bundle: true,
  platform: 'node',
  target: 'node20',
  // The `main` of some packages is a UMD file, whose `require` calls a bundler cannot follow.
  mainFields: ['module', 'main'],
  // Node's own modules then load by `require`, without starting the ES module loader.
  supported: { 'dynamic-import': false },
  minifyWhitespace: true,
  minifySyntax: true,
  logLevel: 'warning'
});
