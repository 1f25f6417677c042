export { Host } from './host';
export type { HostedNotebook } from './notebook';
export { SOON_MS } from './output-file';
export { newCell } from './page';
export { contentOf } from './removed';
export { type FileSource, isNotebookPath, notebookCells, place, readFile } from './source';
export { outputsOf, restoreCell } from './stored';
export type { Surface } from './surface';
export { until } from './wait';
