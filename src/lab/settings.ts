import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ISettingRegistry } from '@jupyterlab/settingregistry';

import { ISettings, PACKAGE } from './tokens';

const ID = `${PACKAGE}:settings`;

export const settingsPlugin: JupyterFrontEndPlugin<ISettings> = {
  id: ID,
  description: 'Provides the settings of Jupyter Bridge.',
  provides: ISettings,
  optional: [ISettingRegistry],
  activate: async (_, registry: ISettingRegistry | null) => {
    const current: ISettings = {
      openAsNotebook: 'markers',
      storeOutputs: true,
      followCursor: true,
      scrollToOutput: true,
      runStaleOnSave: false,
      outputsOnly: false,
      set: async (name, value) => {
        Object.assign(current, { [name]: value });
        await registry?.set(ID, name, value);
      }
    };
    try {
      const settings = await registry?.load(ID);
      const read = (): void => void Object.assign(current, settings?.composite);
      settings?.changed.connect(read);
      read();
    } catch (error) {
      console.error('Jupyter Bridge uses its default settings, as yours did not load.', error);
    }
    return current;
  }
};
