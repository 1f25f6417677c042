import type { JupyterFrontEnd, JupyterFrontEndPlugin } from '@jupyterlab/application';
import { Notification } from '@jupyterlab/apputils';
import { URLExt } from '@jupyterlab/coreutils';
import { IDocumentManager } from '@jupyterlab/docmanager';
import type { DocumentRegistry } from '@jupyterlab/docregistry';
import {
  type INotebookModel,
  INotebookTracker,
  NotebookActions,
  type NotebookPanel
} from '@jupyterlab/notebook';
import type { ServerConnection } from '@jupyterlab/services';
import { ITranslator, nullTranslator, type TranslationBundle } from '@jupyterlab/translation';
import { Host, type HostedNotebook } from '../../host';
import { formatOf } from '../../notebook/formats';
import { ipynbContent } from '../../notebook/ipynb/cell';
import { API_PREFIX, BridgeError, type ErrorInfo } from '../../protocol';
import { ScriptModel } from '../document/model';
import { IpynbFile } from '../document/notebook-file';
import { manageScriptFile } from '../document/script-file';
import { refreshWhileHidden, setPath } from '../private';
import { DOMAIN, IHostedNotebooks, ISettings, PACKAGE, VIEW_VARIABLE } from '../tokens';
import { followRule } from './choosing';
import { cursorOf, noteUse } from './cursor';
import { joinRunningSession } from './kernel';
import { openForCommand } from './open-for-command';
import { skipTaggedCells } from './skipping';
import { PanelSurface } from './surface';

type Context = DocumentRegistry.IContext<INotebookModel>;

export const hostPlugin: JupyterFrontEndPlugin<IHostedNotebooks> = {
  id: `${PACKAGE}:host`,
  description: "Lets editors and agents sync and run this tab's notebooks.",
  autoStart: true,
  provides: IHostedNotebooks,
  requires: [INotebookTracker, IDocumentManager, ISettings],
  optional: [ITranslator],
  activate: (
    app,
    tracker: INotebookTracker,
    manager: IDocumentManager,
    settings: ISettings,
    translator: ITranslator | null
  ) => new TabHost(app, tracker, manager, settings, (translator ?? nullTranslator).load(DOMAIN))
};

/** Makes this tab a host, and puts each notebook that opens in it in that host's care. */
class TabHost implements IHostedNotebooks {
  private readonly host: Host;
  private readonly hosted = new WeakMap<Context, Promise<HostedNotebook | null>>();
  private readonly contexts = new Map<HostedNotebook, Context>();

  constructor(
    private readonly app: JupyterFrontEnd,
    private readonly tracker: INotebookTracker,
    manager: IDocumentManager,
    private readonly settings: ISettings,
    private readonly trans: TranslationBundle
  ) {
    this.host = new Host({
      kind: 'tab',
      settings: app.serviceManager.serverSettings,
      followsCursor: () => settings.followCursor,
      dial: () => dial(app.serviceManager.serverSettings),
      focused: () => document.hasFocus(),
      open: async path => {
        const panel = await openForCommand(app, manager, path);
        if (panel && !(await this.get(panel))) {
          const hint = 'Open it in the page to see why.';
          throw new BridgeError('bad_request', `${path} could not be opened as a notebook.`, hint);
        }
        return panel ? 'here' : 'elsewhere';
      },
      cursor: notebook => cursorOf(this.panelsOf(this.contexts.get(notebook))),
      view: async (notebook, name) => {
        const [panel] = this.panelsOf(this.contexts.get(notebook));
        app.shell.activateById(panel.id);
        await app.commands.execute(VIEW_VARIABLE, { name, panel: panel.id });
      },
      moved: (notebook, to) => setPath(this.contexts.get(notebook)!, to)
    });
    refreshWhileHidden(app.serviceManager);
    skipTaggedCells();
    const { rpc } = this.host;
    rpc.connect();
    window.addEventListener('online', () => rpc.connect());
    window.addEventListener('focus', () => {
      rpc.connect();
      rpc.notify('focus', {});
    });

    tracker.forEach(panel => void this.get(panel));
    tracker.widgetAdded.connect((_, panel) => void this.get(panel));
    NotebookActions.outputCleared.connect((_, { notebook, cell }) => {
      this.withModel(notebook.model)?.share(cell.model.sharedModel);
    });
  }

  get(panel: NotebookPanel): Promise<HostedNotebook | null> {
    const { context } = panel;
    noteUse(panel);
    if (!this.hosted.has(context)) this.hosted.set(context, this.take(context));
    return this.hosted.get(context)!;
  }

  private panelsOf(context: Context | undefined): NotebookPanel[] {
    return this.tracker.filter(panel => panel.context === context && !panel.isDisposed);
  }

  private withModel(model: INotebookModel | null): HostedNotebook | undefined {
    return [...this.contexts].find(([, context]) => context.model === model)?.[0];
  }

  private async take(context: Context): Promise<HostedNotebook | null> {
    const { model } = context;
    const { contents } = this.app.serviceManager;
    const onServer = !contents.driveName(context.path);
    // Jupytext's own view of a script is left to Jupytext.
    if (!(model instanceof ScriptModel) && !(onServer && formatOf(context.path).holdsOutputs))
      return null;
    followRule(context.sessionContext, () => this.hosted.get(context)!);
    await new Promise(resolve => {
      void context.ready.then(resolve);
      context.disposed.connect(resolve);
    });
    if (context.isDisposed) return null;

    const surface = new PanelSurface(
      context,
      () => this.panelsOf(context),
      panel => this.app.shell.activateById(panel.id),
      this.settings
    );
    const cells =
      model instanceof ScriptModel
        ? model.loaded.content
        : model.sharedModel.cells.map(ipynbContent);
    const environment = {
      onServer,
      storesOutputs: () => this.settings.storeOutputs,
      ranElsewhere: () => void joinRunningSession(context).catch(() => undefined),
      warn: ({ message, hint }: ErrorInfo) =>
        Notification.warning(`${message} ${hint}`, { autoClose: false })
    };
    const notebook = this.host.add({ path: context.path, surface, cells, environment });
    this.contexts.set(notebook, context);
    if (model instanceof ScriptModel) {
      manageScriptFile(
        context as DocumentRegistry.IContext<ScriptModel>,
        notebook,
        contents,
        this.trans
      );
    } else if (!surface.collaborative) {
      new IpynbFile(context, notebook, contents);
    }

    context.sessionContext.kernelChanged.connect(() => notebook.executor.kernelChanged());
    context.pathChanged.connect((_, path) => void notebook.renamed(path));
    // The context disposes of its session first, while the cells can still be read.
    context.sessionContext.disposed.connect(() => {
      this.contexts.delete(notebook);
      this.host.remove(notebook);
    });
    return notebook;
  }
}

function dial(settings: ServerConnection.ISettings): WebSocket {
  const url = URLExt.join(settings.wsUrl, API_PREFIX, 'host');
  // As for kernels: only where the page's cookie cannot reach the server.
  const query = settings.appendToken && settings.token ? { token: settings.token } : {};
  return new settings.WebSocket(url + URLExt.objectToQueryString(query));
}
