import { cpus, totalmem } from 'node:os';

import type { Reporter, TestCase } from '@playwright/test/reporter';

import type { Row } from './figures';

/** Prints the rows as one Markdown table. */
export default class Table implements Reporter {
  private readonly rows: Row[] = [];

  onTestEnd({ annotations }: TestCase): void {
    const noted = annotations.filter(({ type }) => type === 'row');
    this.rows.push(...noted.map(({ description }) => JSON.parse(description!) as Row));
  }

  onEnd(): void {
    const line = (...fields: string[]) => console.log(`| ${fields.join(' | ')} |`);
    const memory = Math.round(totalmem() / 2 ** 30);
    console.log(`\n${cpus().length} × ${cpus()[0].model}, ${memory} GiB\n`);
    line('Work', 'Median / p95', 'Beside', 'Ratio', 'Target', 'Met');
    line(...Array<string>(6).fill('---'));
    for (const { work, ours, other, ratio, target, met } of this.rows) {
      line(work, ours, other, ratio, target, met ? 'yes' : '**no**');
    }
  }
}
