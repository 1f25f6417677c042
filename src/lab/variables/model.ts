import type { TranslationBundle } from '@jupyterlab/translation';
import { DataModel } from '@lumino/datagrid';
import { Signal } from '@lumino/signaling';
import type { Questions, Sort, Window } from './questions';

/** The size of a window, and how many are kept. */
const ROWS = 200;
const COLUMNS = 20;
const KEPT = 60;
/** How many windows a screen can show. Those that were scrolled past are not fetched. */
const WANTED = 6;

/** A table of the kernel, of which the grid holds only the windows that it has drawn. */
export class TableModel extends DataModel {
  readonly statusChanged = new Signal<this, void>(this);
  sort: Sort | undefined;
  /** Why the last question failed, if it did. */
  problem = '';
  private shape: Window['shape'] | undefined;
  /** By their first row and column. */
  private readonly windows = new Map<string, Window>();
  private readonly headings = new Map<number, Window['columns'][number]>();
  private wanted: [row: number, column: number][] = [];
  private generation: number;
  /** Rises when the windows are thrown away, so that an answer on its way is too. */
  private epoch = 0;
  private isFetching = false;
  private isDisposed = false;

  constructor(
    private readonly questions: Questions,
    private readonly name: string,
    private readonly trans: TranslationBundle
  ) {
    super();
    this.generation = questions.generation;
    this.want(0, 0);
  }

  get status(): string {
    const { trans, shape, questions } = this;
    const size =
      shape &&
      [
        trans._n('%2 row', '%2 rows', shape[0], shape[0].toLocaleString()),
        trans._n('%2 column', '%2 columns', shape[1], shape[1].toLocaleString())
      ].join(' × ');
    const isBehind = this.isFetching || this.generation !== questions.generation;
    const waiting = questions.isBusy
      ? trans.__('Waiting for the kernel to finish')
      : trans.__('Loading');
    return [size, this.problem || (isBehind && waiting)].filter(Boolean).join(' · ');
  }

  /** Load again if a cell has run. While one runs, what was loaded stays. */
  refresh(): void {
    if (this.generation !== this.questions.generation && !this.questions.isBusy) {
      this.generation = this.questions.generation;
      this.headings.clear();
      this.reload();
    }
    this.statusChanged.emit();
  }

  /** Ascending, then descending, then as it was. */
  sortBy(column: number): void {
    const old = this.sort?.column === column ? this.sort : undefined;
    this.sort = old?.descending ? undefined : { column, descending: !!old };
    this.reload();
  }

  dispose(): void {
    this.isDisposed = true;
  }

  rowCount(region: DataModel.RowRegion): number {
    return region === 'body' ? (this.shape?.[0] ?? 0) : 2;
  }

  columnCount(region: DataModel.ColumnRegion): number {
    return region === 'body' ? (this.shape?.[1] ?? 0) : 1;
  }

  /** Null for a null, and undefined until it has come. */
  data(region: DataModel.CellRegion, row: number, column: number): string | null | undefined {
    if (region === 'corner-header') return '';
    if (region === 'column-header') return this.heading(row, column);
    const [top, left] = [row - (row % ROWS), column - (column % COLUMNS)];
    if (region === 'row-header') {
      const [, any] = [...this.windows].find(([key]) => key.startsWith(`${top} `)) ?? [];
      return any?.labels[row - top];
    }
    const window = this.windows.get(`${top} ${left}`);
    if (!window) this.want(top, left);
    return window?.columns[column - left]?.cells[row - top];
  }

  private heading(row: number, column: number): string {
    const known = this.headings.get(column);
    if (!known) return '';
    const arrow = this.sort?.column === column ? (this.sort.descending ? ' ▼' : ' ▲') : '';
    const nulls = this.trans.__('%1 null', known.nulls!.toLocaleString());
    return row ? `${known.dtype} · ${nulls}` : known.name + arrow;
  }

  private reload(): void {
    this.epoch++;
    this.problem = '';
    this.windows.clear();
    this.wanted = [];
    this.want(0, 0);
    this.repaint();
  }

  private want(top: number, left: number): void {
    if (this.problem || this.wanted.some(([row, column]) => row === top && column === left)) return;
    this.wanted = [...this.wanted.slice(1 - WANTED), [top, left]];
    if (!this.isFetching) void this.fetch();
  }

  private async fetch(): Promise<void> {
    this.isFetching = true;
    this.statusChanged.emit();
    while (this.wanted.length && !this.isDisposed) {
      const [{ name, sort, epoch }, place] = [this, this.wanted.at(-1)!];
      const [top, left] = place;
      const nulls = !this.headings.has(left);
      const answer = await this.questions
        .window({ name, rows: [top, top + ROWS], columns: [left, left + COLUMNS], sort, nulls })
        .catch((error: Error) => error);
      if (epoch !== this.epoch) continue;
      this.wanted = this.wanted.filter(other => other !== place);
      if (answer instanceof Error) [this.problem, this.wanted] = [answer.message, []];
      else this.take(top, left, answer);
    }
    this.isFetching = false;
    this.statusChanged.emit();
  }

  private take(top: number, left: number, window: Window): void {
    const isResized = this.shape?.join() !== window.shape.join();
    this.shape = window.shape;
    this.windows.set(`${top} ${left}`, window);
    if (this.windows.size > KEPT) this.windows.delete(this.windows.keys().next().value!);
    window.columns.forEach(
      (column, at) => column.nulls === undefined || this.headings.set(left + at, column)
    );
    if (isResized) this.emitChanged({ type: 'model-reset' });
    else this.repaint();
  }

  private repaint(): void {
    const [rows, columns] = this.shape ?? [0, 0];
    const spans = { body: [rows, columns], 'row-header': [rows, 1], 'column-header': [2, columns] };
    for (const [region, [rowSpan, columnSpan]] of Object.entries(spans)) {
      const area = {
        region: region as DataModel.CellRegion,
        row: 0,
        column: 0,
        rowSpan,
        columnSpan
      };
      this.emitChanged({ type: 'cells-changed', ...area });
    }
  }
}
