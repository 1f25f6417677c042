import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { commandsPlugin } from './lab/document/commands';
import { exportPlugin } from './lab/document/export';
import { imagesPlugin } from './lab/document/images';
import { openerPlugin } from './lab/document/opener';
import { documentPlugin } from './lab/document/plugin';
import { hostPlugin } from './lab/host/plugin';
import { settingsPlugin } from './lab/settings';
import { connectionPlugin } from './lab/ui/connection';
import { decorationsPlugin } from './lab/ui/decorations';
import { outputsOnlyPlugin } from './lab/ui/outputs-only';
import { stalePlugin } from './lab/ui/stale';
import { variablesPlugin } from './lab/variables/plugin';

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
  imagesPlugin,
  decorationsPlugin,
  variablesPlugin
];

export default plugins;
