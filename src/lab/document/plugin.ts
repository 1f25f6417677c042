import type { JupyterFrontEnd, JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ABCWidgetFactory, type DocumentRegistry } from '@jupyterlab/docregistry';
import {
  type INotebookModel,
  INotebookTracker,
  INotebookWidgetFactory,
  type NotebookPanel,
  type NotebookWidgetFactory
} from '@jupyterlab/notebook';
import { IStateDB } from '@jupyterlab/statedb';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';
import { markdownIcon } from '@jupyterlab/ui-components';
import { DisposableSet } from '@lumino/disposable';
import { DOCUMENT_EXTENSIONS, scriptLanguages } from '../../script';
import { DOMAIN, FACTORY, PACKAGE } from '../tokens';
import { MODEL, ScriptModel, ScriptModelFactory } from './model';

type Context = DocumentRegistry.IContext<INotebookModel>;

/**
 * Panels come from JupyterLab's own notebook factory, so they have its toolbar and settings, and
 * join the notebook tracker through which commands, ipywidgets and the rest find them.
 */
class ScriptWidgetFactory extends ABCWidgetFactory<NotebookPanel, INotebookModel> {
  constructor(
    private readonly stock: NotebookWidgetFactory.IFactory,
    options: Pick<DocumentRegistry.IWidgetFactoryOptions, 'label' | 'fileTypes'>
  ) {
    const { preferKernel } = stock;
    super({ ...options, name: FACTORY, modelName: MODEL, preferKernel, canStartKernel: true });
  }

  override get shutdownOnClose(): boolean {
    return this.stock.shutdownOnClose;
  }

  override get autoStartDefault(): boolean {
    return this.stock.autoStartDefault;
  }

  override createNew(context: Context, source?: NotebookPanel): NotebookPanel {
    return this.createNewWidget(context, source);
  }

  protected createNewWidget(context: Context, source?: NotebookPanel): NotebookPanel {
    const model = context.model as ScriptModel;
    if (!model.path) {
      model.path = context.path;
      // Notebook 7 saves a notebook as it opens it.
      const save = context.save.bind(context);
      context.save = async () => (model.dirty ? save() : undefined);
    }
    return this.stock.createNew(context, source);
  }
}

export const documentPlugin: JupyterFrontEndPlugin<void> = {
  id: `${PACKAGE}:document`,
  description: 'Opens scripts as notebooks.',
  autoStart: true,
  requires: [INotebookWidgetFactory, INotebookTracker],
  optional: [IStateDB, ITranslator],
  activate: (
    app,
    stock: NotebookWidgetFactory.IFactory,
    tracker: INotebookTracker,
    state: IStateDB | null,
    translator: ITranslator | null
  ) => {
    const registry = app.docRegistry;
    const label = (translator ?? nullTranslator).load(DOMAIN).__('Script Notebook');
    const unknown = [...DOCUMENT_EXTENSIONS.keys()].filter(
      end => !registry.getFileTypesForPath(`x${end}`).length
    );
    registry.addFileType({
      name: 'text-notebook',
      extensions: unknown,
      mimeTypes: ['text/markdown'],
      icon: markdownIcon
    });
    registry.addModelFactory(
      new ScriptModelFactory(() => stock.notebookConfig.disableDocumentWideUndoRedo)
    );
    registry.addWidgetFactory(
      new ScriptWidgetFactory(stock, { label, fileTypes: scriptFileTypes(registry) })
    );
    // The cell toolbar, among others, extends the stock factory by its name.
    registry.addWidgetExtension(FACTORY, {
      createNew: (panel, context) =>
        DisposableSet.from(
          [...registry.widgetExtensions(stock.name)].flatMap(e => e.createNew(panel, context) ?? [])
        )
    });

    tracker.widgetAdded.connect((_, panel) => {
      if (!(panel.context.model instanceof ScriptModel)) return;
      // A document's language is in its text.
      void panel.context.ready.then(() => preferDefaultKernel(app, panel.context));
      if (state) restoreAsScript(state, tracker, panel);
    });
  }
};

/** The registry's types for the languages that we read. JupyterLab has one for most. */
function scriptFileTypes(registry: DocumentRegistry): string[] {
  const extensions = [
    ...scriptLanguages.flatMap(each => each.extensions),
    ...DOCUMENT_EXTENSIONS.keys()
  ];
  const names = extensions.flatMap(extension => registry.getFileTypesForPath(`x${extension}`));
  return [...new Set(names.map(type => type.name))];
}

/** Most scripts name no kernel, and with several for their language JupyterLab would ask. */
function preferDefaultKernel(app: JupyterFrontEnd, { sessionContext, model }: Context): void {
  const { specs } = app.serviceManager.kernelspecs;
  const language = specs?.kernelspecs[specs.default]?.language.toLowerCase();
  if (specs && language === (model as ScriptModel).loaded.language?.name.toLowerCase()) {
    const { kernelPreference } = sessionContext;
    const name = kernelPreference.name || specs.default;
    sessionContext.kernelPreference = { ...kernelPreference, name };
  }
}

/** The tracker restores each panel with the stock factory, which would read the script as JSON. */
function restoreAsScript(state: IStateDB, tracker: INotebookTracker, panel: NotebookPanel): void {
  const save = (): void => {
    const { path } = panel.context;
    if (!panel.isDisposed)
      void state.save(`notebook:${path}`, { data: { path, factory: FACTORY } });
  };
  save();
  // Connected to the panel, which takes the connection with it.
  tracker.widgetUpdated.connect((_, updated) => updated === panel && save(), panel);
}
