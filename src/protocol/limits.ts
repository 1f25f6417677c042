/** The limits and names that the server and its clients must agree on. */

export const MAX_SCRIPT_BYTES = 8 << 20;
/** Far more than JupyterLab can open, and well within the longest string that Node can hold. */
export const MAX_NOTEBOOK_BYTES = 256 << 20;
export const MAX_CELLS = 20_000;
/** How much of a run's output its record keeps. */
export const MAX_RUN_BYTES = 64 << 20;

/** In any letter case. */
export const IPYNB_EXTENSION = '.ipynb';
/** Beside a script, for its output file. */
export const OUTPUTS_FOLDER = '__outputs__';
/** Starts a line by which we say, among a cell's output, that some of it is left out. */
export const REMARK = '[Jupyter Bridge: ';
/** Of `metadata.jupyter_bridge` in an output file. */
export const OUTPUTS_VERSION = 1;
