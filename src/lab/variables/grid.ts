import type { TranslationBundle } from '@jupyterlab/translation';
import {
  BasicKeyHandler,
  BasicMouseHandler,
  BasicSelectionModel,
  DataGrid,
  TextRenderer
} from '@lumino/datagrid';
import type { Message } from '@lumino/messaging';
import { BoxPanel, Widget } from '@lumino/widgets';
import { element } from '../ui/dom';
import { TableModel } from './model';
import type { Questions } from './questions';

/** In pixels from a column's edge, where a drag resizes it. */
const EDGE = 6;

/** A data frame or an array in a grid. A click on a heading sorts, as does S for the selected column. */
export class TableView extends BoxPanel {
  readonly model: TableModel;
  readonly grid = new DataGrid({
    defaultSizes: { rowHeight: 22, columnWidth: 160, rowHeaderWidth: 90, columnHeaderHeight: 22 }
  });

  constructor(questions: Questions, name: string, trans: TranslationBundle) {
    super({ spacing: 0 });
    const { grid } = this;
    const model = (this.model = grid.dataModel = new TableModel(questions, name, trans));
    const summary = new Widget({ node: element('p', 'summary', model.status) });
    summary.node.role = 'status';
    this.addClass('jp-Bridge-table');
    this.addWidget(summary);
    this.addWidget(grid);
    BoxPanel.setStretch(grid, 1);
    model.statusChanged.connect(() => (summary.node.textContent = model.status), this);
    questions.changed.connect(this.refresh, this);

    grid.keyHandler = new BasicKeyHandler();
    grid.mouseHandler = new BasicMouseHandler();
    const selection = (grid.selectionModel = new BasicSelectionModel({ dataModel: model }));
    // Rows that were never drawn are not here, and must not pass for empty ones.
    grid.copyConfig = {
      ...grid.copyConfig,
      format: ({ value }) => (value === undefined ? '[not loaded]' : (value ?? ''))
    };
    const headingAt = ({ clientX, clientY }: MouseEvent) => {
      const { region, column, x, width } = grid.hitTest(clientX, clientY);
      return region === 'column-header' && x > EDGE && x < width - EDGE ? column : undefined;
    };
    const onPress = (event: MouseEvent) => {
      const column = event.button ? undefined : headingAt(event);
      if (column === undefined) return;
      event.stopPropagation();
      model.sortBy(column);
    };
    this.node.addEventListener('mousedown', onPress, true);
    grid.node.addEventListener('keydown', ({ key, ctrlKey, metaKey }) => {
      if (key === 's' && !ctrlKey && !metaKey && !selection.isEmpty)
        model.sortBy(selection.cursorColumn);
    });
  }

  /** A canvas knows nothing of CSS, so call this when the theme changes. */
  applyTheme(): void {
    const style = getComputedStyle(document.body);
    const color = (name: string) => style.getPropertyValue(`--jp-${name}`).trim();
    this.grid.style = {
      ...DataGrid.defaultStyle,
      voidColor: color('layout-color1'),
      backgroundColor: color('layout-color0'),
      gridLineColor: color('border-color2'),
      headerBackgroundColor: color('layout-color2'),
      headerGridLineColor: color('border-color1')
    };
    const renderer = new TextRenderer({
      font: `12px ${color('ui-font-family')}`,
      format: ({ value }) => (value === null ? 'null' : (value ?? '')),
      horizontalAlignment: ({ region }) => (region === 'column-header' ? 'center' : 'right'),
      elideDirection: 'right',
      textColor: ({ region, row, value }) =>
        color(
          value === null || (region === 'column-header' && row)
            ? 'ui-font-color2'
            : 'ui-font-color0'
        )
    });
    this.grid.cellRenderers.update({}, renderer);
  }

  override dispose(): void {
    this.model.dispose();
    super.dispose();
  }

  protected override onAfterShow(message: Message): void {
    super.onAfterShow(message);
    this.refresh();
  }

  protected override onCloseRequest(): void {
    this.dispose();
  }

  private refresh(): void {
    if (this.isVisible) this.model.refresh();
  }
}
