// What the extension's build adds to JupyterLab's: a kernel's programs are imported as text.
module.exports = { module: { rules: [{ test: /\.py$/, type: 'asset/source' }] } };
