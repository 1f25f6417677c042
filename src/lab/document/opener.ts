import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { PageConfig } from '@jupyterlab/coreutils';
import { IDocumentManager } from '@jupyterlab/docmanager';
import type { IDocumentWidget } from '@jupyterlab/docregistry';
import type { Contents } from '@jupyterlab/services';
import { fromBase64 } from '../../host';
import { decodeNotebook, readNotebook, isTextPath } from '../../notebook/formats';
import { errorInfo, MAX_SCRIPT_BYTES } from '../../protocol';
import { hasMarkers, isScriptPath } from '../../script';
import { FACTORY, ISettings, PACKAGE } from '../tokens';

const DOUBLE_CLICK_MS = 1000;

let chosen: string | null = null;

/** Have the next plain opening of this path give a notebook, markers or not. */
export function openNextAsNotebook(path: string): void {
  chosen = path;
}

export const openerPlugin: JupyterFrontEndPlugin<void> = {
  id: `${PACKAGE}:opener`,
  description: 'Opens a script with cell markers as a notebook on double-click.',
  autoStart: true,
  requires: [IDocumentManager, ISettings],
  activate: (app, manager: IDocumentManager, settings: ISettings) => {
    const query = new URLSearchParams(location.search);
    if (query.get('jupyter-bridge') === 'open') {
      openNextAsNotebook(PageConfig.getOption('treePath'));
    }

    // "Open in Jupyter Notebook" leads to Notebook 7's notebook page, and names no viewer.
    if (PageConfig.getOption('notebookPage') === 'notebooks' && !query.has('factory')) {
      const open = manager.open.bind(manager);
      manager.open = (path, factory, ...rest) =>
        open(path, factory === 'Editor' && isTextPath(path) ? FACTORY : factory, ...rest);
    }

    // JupyterLab picks a viewer by a file's name alone, and has no hook for its content. The file
    // browser ignores the result, and `docmanager:open` resolves it, so it can be a promise.
    const openOrReveal = manager.openOrReveal.bind(manager);
    const isRepeat = PageConfig.getOption('notebookPage') ? repeats() : () => false;
    manager.openOrReveal = (path, factory, ...rest) => {
      if ((factory && factory !== 'default') || !isTextPath(path)) {
        return openOrReveal(path, factory, ...rest);
      }
      if (isRepeat(path)) return undefined;
      const asked = path === chosen;
      if (asked) chosen = null;
      // A README is no notebook, whatever the setting says of scripts.
      const isAlways = settings.openAsNotebook === 'always' && isScriptPath(path);
      if (asked || isAlways || manager.findWidget(path, FACTORY)) {
        return openOrReveal(path, FACTORY, ...rest);
      }
      if (settings.openAsNotebook === 'never' || manager.findWidget(path, null)) {
        return openOrReveal(path, factory, ...rest);
      }
      return isMarked(app.serviceManager.contents, path)
        .catch(() => false) // The text editor then reports what is wrong.
        .then(marked =>
          openOrReveal(path, marked ? FACTORY : factory, ...rest)
        ) as unknown as IDocumentWidget;
    };
  }
};

/** Notebook 7 opens a file at each click of a double-click and at its end, each time in a new tab. */
function repeats(): (path: string) => boolean {
  let last = { path: '', time: 0 };
  return path => {
    const isRepeat = last.path === path && performance.now() - last.time < DOUBLE_CLICK_MS;
    if (!isRepeat) last = { path, time: performance.now() };
    return isRepeat;
  };
}

async function isMarked(contents: Contents.IManager, path: string): Promise<boolean> {
  const { size } = await contents.get(path, { type: 'file', content: false });
  if (size && size > MAX_SCRIPT_BYTES) return false;
  const model = await contents.get(path, { type: 'file', format: 'base64', content: true });
  const bytes = model.content as string;
  try {
    return hasMarkers(decodeNotebook(fromBase64(bytes), path));
  } catch (error) {
    if (errorInfo(error).code !== 'bad_encoding') throw error;
    // Markers are ASCII. Opening it as a notebook then names the line and the fix.
    return hasMarkers(readNotebook(atob(bytes), path));
  }
}
