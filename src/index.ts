import type { JupyterFrontEndPlugin } from '@jupyterlab/application';

import { commandsPlugin } from './lab/commands';
import { decorationsPlugin } from './lab/decorations';
import { documentPlugin } from './lab/document';
import { hostPlugin } from './lab/host';
import { openerPlugin } from './lab/opener';
import { settingsPlugin } from './lab/settings';

const plugins: JupyterFrontEndPlugin<unknown>[] = [
  settingsPlugin,
  documentPlugin,
  hostPlugin,
  openerPlugin,
  commandsPlugin,
  decorationsPlugin
];

export default plugins;
