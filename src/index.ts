import type { JupyterFrontEndPlugin } from '@jupyterlab/application';

import { commandsPlugin } from './lab/commands';
import { connectionPlugin } from './lab/connection';
import { decorationsPlugin } from './lab/decorations';
import { documentPlugin } from './lab/document';
import { exportPlugin } from './lab/export';
import { hostPlugin } from './lab/host';
import { openerPlugin } from './lab/opener';
import { outputsOnlyPlugin } from './lab/outputs-only';
import { settingsPlugin } from './lab/settings';
import { stalePlugin } from './lab/stale';

const plugins: JupyterFrontEndPlugin<unknown>[] = [
  settingsPlugin,
  documentPlugin,
  hostPlugin,
  openerPlugin,
  commandsPlugin,
  stalePlugin,
  outputsOnlyPlugin,
  connectionPlugin,
  exportPlugin,
  decorationsPlugin
];

export default plugins;
