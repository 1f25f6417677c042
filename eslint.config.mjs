import { builtinModules } from 'node:module';
import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const TESTS = ['**/__tests__/**', 'ui-tests/**', 'release-tests/**', 'bench/**'];

/** The folders of `src`, each with the platforms that it may use. Imports point down this list. */
const LAYERS = {
  lab: ['dom'],
  cli: ['node'],
  lsp: ['node'],
  mcp: ['node'],
  headless: ['node'],
  operations: ['node'],
  client: ['node'],
  host: ['network'],
  notebook: [],
  reconcile: [],
  dataflow: [],
  script: [],
  protocol: []
};

/** Layers that one may not import although they are below it. Front doors call operations. */
const SKIPPED = {
  cli: ['host'],
  lsp: ['host', 'headless', 'mcp'],
  mcp: ['host', 'headless'],
  operations: ['host'],
  client: ['host']
};

/** Operations return results, and leave it to the front doors to show them. */
const TERMINAL = ['stdin', 'stdout', 'stderr', 'exitCode'].map(property => ({
  object: 'process',
  property,
  message: 'Only src/cli has a terminal.'
}));

const portable = new Set(Object.keys({ ...globals.builtin, ...globals['shared-node-browser'] }));
const only = platform => Object.keys(platform).filter(name => !portable.has(name));
const GLOBALS = {
  dom: [...only(globals.browser), 'localStorage', 'sessionStorage', 'navigator'],
  node: only(globals.node),
  network: ['fetch', 'WebSocket']
};

/** Regular expressions for the modules that need a platform. */
const MODULES = {
  dom: '^@(lumino/(widgets|domutils|dragdrop|virtualdom)|jupyterlab/(?!(coreutils|nbformat|services)\\b))',
  // The npm package `buffer` is portable.
  node: `^(node:|(${builtinModules.filter(name => /^\w+$/.test(name) && name !== 'buffer').join('|')})(/|$))`,
  network: '^(@jupyterlab/services|ws$)'
};

function layerRules(layer, position, layers) {
  const has = platform =>
    LAYERS[layer].includes(platform) || (platform === 'network' && LAYERS[layer].length > 0);
  const lacking = Object.keys(GLOBALS).filter(platform => !has(platform));
  const barred = layers.filter(
    (other, index) =>
      index < position ||
      SKIPPED[layer]?.includes(other) ||
      (!has('node') && LAYERS[other].includes('node'))
  );
  const message = platform => `src/${layer} must work without ${platform}.`;
  const patterns = lacking.map(platform => ({
    regex: MODULES[platform],
    message: message(platform)
  }));
  if (barred.length) {
    patterns.push({
      regex: `^(\\.\\./)+(${barred.join('|')})(/|$)`,
      message: `src/${layer} may not import ${barred.join(', ')}.`
    });
  }
  const names = lacking.flatMap(platform =>
    GLOBALS[platform].map(name => ({ name, message: message(platform) }))
  );
  return {
    files: [`src/${layer}/**/*.ts`],
    ignores: TESTS,
    rules: {
      'no-restricted-globals': ['error', ...names],
      'no-restricted-properties': ['error', ...(layer === 'cli' ? [] : TERMINAL)],
      'no-console': layer === 'operations' ? 'error' : 'off',
      'no-restricted-imports': ['error', { patterns }],
      // The rule above does not see `import()`.
      'no-restricted-syntax': [
        'error',
        ...patterns.map(({ regex, message }) => ({
          selector: `ImportExpression[source.value=/${regex.replaceAll('/', '\\x2f')}/]`,
          message
        }))
      ]
    }
  };
}

export default defineConfig(
  globalIgnores([
    '.cache',
    '.venv',
    'dist',
    'lib',
    'jupyter_bridge/cli',
    'jupyter_bridge/labextension',
    'ui-tests/test-results'
  ]),
  js.configs.recommended,
  { rules: { eqeqeq: ['error', 'always', { null: 'ignore' }] } },
  { files: ['**/*.{js,mjs,cjs}'], languageOptions: { globals: globals.node } },
  {
    files: ['**/*.ts'],
    extends: [tseslint.configs.recommended],
    rules: {
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true }
      ]
    }
  },
  {
    files: ['src/**/*.ts', 'editors/**/*.ts'],
    ignores: TESTS,
    languageOptions: {
      parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname }
    },
    rules: {
      '@typescript-eslint/await-thenable': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': ['error', { checksVoidReturn: false }]
    }
  },
  { files: TESTS, rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  Object.keys(LAYERS).map(layerRules)
);
