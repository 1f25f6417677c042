/** A notebook's cells and its ledger, with no kernel. A source may start with `#name deps`. */

import { python } from '../../script';
import { assess, flowCell, ExecutionHistory, plan } from '..';

export class Notebook {
  ledger = new ExecutionHistory();
  process = 'first';
  cells: { key: string; source: string }[];
  private count = 0;

  constructor(
    sources: string[],
    private language = python
  ) {
    this.cells = sources.map(source => this.cell(source));
  }

  cell(source) {
    return { key: `k${this.count++}`, source };
  }

  get flow() {
    return this.cells.map(({ key, source }) => {
      const [, name, deps] = /^#(\w+)(?: (\S+))?\n/.exec(source) ?? [];
      return flowCell(key, { type: 'code', source, metadata: { name, deps } }, this.language);
    });
  }

  get assessed() {
    return assess(this.flow, this.ledger, this.process);
  }

  get states() {
    return this.assessed.map(cell => cell?.info.state);
  }

  plan(...targets: number[]) {
    return plan(
      this.flow,
      this.ledger,
      this.process,
      targets.length ? new Set(targets) : undefined
    );
  }

  /** Note that a cell ran, or with a string, that code ran which is no cell. */
  ran(what: number | string, status = 'ok') {
    const at = typeof what === 'number' ? what : -1;
    const { name = null, deps } = this.flow[at] ?? {};
    const cell = { source: this.cells[at]?.source ?? what, name, deps, status, msg_id: 'm' };
    const cells: any = [{ ...cell, orphans: this.assessed[at]?.orphans }];
    const created = new Date(1e12 + this.count++).toISOString();
    this.ledger.add(
      { created, process: this.process, cells },
      0,
      this.cells[at]?.key,
      this.language
    );
    // As after a reload.
    this.ledger = ExecutionHistory.from(
      JSON.parse(JSON.stringify(this.ledger.store(key => key))),
      id => id
    );
    return this;
  }

  runStale(...targets: number[]) {
    const planned = this.plan(...targets);
    planned.forEach(at => this.ran(at));
    return planned;
  }
}
