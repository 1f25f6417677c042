import { LabIcon } from '@jupyterlab/ui-components';

import { PACKAGE } from './tokens';

/** `jp-icon3` gives the theme's colour, as on the toolbar's other icons. */
function icon(name: string, shapes: string): LabIcon {
  const svgstr = `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24"><g class="jp-icon3" fill="#616161" fill-rule="evenodd">${shapes}</g></svg>`;
  return new LabIcon({ name: `${PACKAGE}:${name}`, svgstr });
}

export const runStaleIcon = icon(
  'run-stale',
  '<circle cx="5.5" cy="12" r="3"/><path d="M11 5v14l11-7z"/>'
);

export const outputsOnlyIcon = icon(
  'outputs-only',
  '<path d="M3 4h18v16H3zm2 2v12h14V6z"/><path d="M7 12h2.5v4H7zm3.75-4h2.5v8h-2.5zm3.75 2H17v6h-2.5z"/>'
);
