import type { NotebookPanel } from '@jupyterlab/notebook';
import { Token } from '@lumino/coreutils';

import type { HostedNotebook } from '../host';

export const PACKAGE = 'jupyterlab-bridge';

/** The translation domain. */
export const DOMAIN = 'jupyterlab_bridge';

/** Notebook 7 opens a document on its notebook page only if this holds the word "Notebook". */
export const FACTORY = 'Script Notebook';

/** Its arguments are the variable's `name`, and the id of the notebook's `panel`. */
export const VIEW_VARIABLE = 'jupyter-bridge:view-variable';

/** See `schema/settings.json`. */
export interface ISettings {
  readonly openAsNotebook: 'markers' | 'always' | 'never';
  readonly storeOutputs: boolean;
  readonly followCursor: boolean;
  readonly scrollToOutput: boolean;
  readonly runStaleOnSave: boolean;
  readonly outputsOnly: boolean;
  set(name: 'followCursor' | 'scrollToOutput', value: boolean): Promise<void>;
}

export const ISettings = new Token<ISettings>(`${PACKAGE}:ISettings`, 'The current settings.');

export interface IHostedNotebooks {
  /** Resolves once the panel's document is loaded; with null if it is none that we host. */
  get(panel: NotebookPanel): Promise<HostedNotebook | null>;
}

export const IHostedNotebooks = new Token<IHostedNotebooks>(
  `${PACKAGE}:IHostedNotebooks`,
  'The notebooks of this tab that editors can reach.'
);
