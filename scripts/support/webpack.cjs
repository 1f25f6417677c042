// What the extension's build adds to JupyterLab's.
const TerserPlugin = require('terser-webpack-plugin');

module.exports = {
  // A kernel's programs are imported as text.
  module: { rules: [{ test: /\.py$/, type: 'asset/source' }] },
  // Names are shortened, but no code is rearranged. Terser 5.51 would move an argument into the
  // function that is called, where its variables are others, and the page then ignores pairs.
  optimization: { minimizer: [new TerserPlugin({ terserOptions: { compress: false } })] }
};
