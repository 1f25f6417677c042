import type { TranslationBundle } from '@jupyterlab/translation';
import { Widget } from '@lumino/widgets';
import { sizeText } from '../../protocol';
import { button, element } from '../ui/dom';
import type { Listing, Questions, Variable } from './questions';

/** The side panel that lists the current notebook's variables. It asks nothing while hidden. */
export class VariableList extends Widget {
  private readonly summary = element('p', 'summary');
  private readonly rows = element('tbody', 'rows');
  private questions: Questions | null = null;
  /** The generation that was last asked for. */
  private asked = -1;

  constructor(
    private readonly open: (questions: Questions, name: string) => void,
    private readonly trans: TranslationBundle
  ) {
    super({ node: element('div', 'variables') });
    const titles = [
      trans.__('Name'),
      trans.__('Type'),
      trans.__('Shape or value'),
      trans.__('Size')
    ];
    const head = element('tr', 'row', ...titles.map(title => element('th', 'heading', title)));
    this.summary.role = 'status';
    this.node.append(
      this.summary,
      element('table', 'list', element('thead', 'head', head), this.rows)
    );
  }

  follow(questions: Questions | null): void {
    this.questions?.changed.disconnect(this.refresh, this);
    this.questions = questions;
    questions?.changed.connect(this.refresh, this);
    this.asked = -1;
    this.display(questions ? '' : this.trans.__('No notebook is open.'), []);
    this.refresh();
  }

  protected override onAfterShow(): void {
    this.refresh();
  }

  private refresh(): void {
    const { questions } = this;
    if (!questions || !this.isVisible) return;
    const isBehind = this.asked !== questions.generation;
    this.node.ariaBusy = String(isBehind);
    if (isBehind && questions.isBusy)
      this.summary.textContent = this.trans.__('Waiting for the kernel to finish');
    if (!isBehind || questions.isBusy) return;
    const asked = (this.asked = questions.generation);
    const isLatest = () => this.questions === questions && this.asked === asked;
    questions.list().then(
      listing => isLatest() && this.display(this.describe(listing), listing.variables),
      (error: Error) => isLatest() && this.display(error.message, [])
    );
  }

  private describe({ count, variables }: Listing): string {
    const { trans } = this;
    const name = this.questions!.panel.title.label;
    return count > variables.length
      ? trans.__('The first %1 of %2 variables of %3', variables.length, count, name)
      : trans._n('%1 variable in %2', '%1 variables in %2', count, name);
  }

  private display(summary: string, variables: readonly Variable[]): void {
    this.summary.textContent = summary;
    this.node.ariaBusy = String(!!this.questions && this.asked !== this.questions.generation);
    this.rows.replaceChildren(...variables.map(variable => this.row(variable)));
  }

  private row({ name, type, shape, bytes, value, table }: Variable): HTMLElement {
    const texts = [
      name,
      type,
      value ?? shape?.map(size => size?.toLocaleString() ?? '?').join(' × ') ?? '',
      bytes === undefined ? '' : sizeText(bytes)
    ];
    const cells = texts.map(text => Object.assign(element('td', 'field', text), { title: text }));
    if (table) cells[0].replaceChildren(button(name, () => this.open(this.questions!, name)));
    return element('tr', 'row', ...cells);
  }
}
