/** The commands that make a new file from a template, a notebook or the guide. */

import path from 'node:path';
import { isDirectory } from '../../client/fs/files';
import { counted } from '../../operations/context';
import { type ExportOptions, exportReport } from '../../operations/export/export';
import { installGuide } from '../../operations/guide/install';
import page from '../../operations/guide/page.md' with { type: 'text' };
import { createNotebook, type NewOptions } from '../../operations/new';
import type { Outcome } from '../outcome';

export function create(file: string, options: NewOptions): Outcome {
  const data = createNotebook(file, options);
  return {
    data,
    text: `Created ${file}${data.pair === null ? '' : `, whose outputs will go to ${data.pair}`}.`
  };
}

export async function exportFile(file: string, options: ExportOptions): Promise<Outcome> {
  const { notes, ...data } = await exportReport(file, options);
  const { figures } = data;
  const beside = figures.length
    ? `, and ${counted(figures.length, 'figure')} in ${path.dirname(figures[0])}`
    : '';
  return { data, notes, text: `Wrote ${data.path}${beside}.` };
}

interface Options {
  /** True if the option came without a file. */
  write?: string | true;
  skill?: string | true;
}

const SKILL_FOLDER = path.join('.claude', 'skills', 'jupyter-bridge');

export async function guide(options: Options): Promise<Outcome> {
  const file = fileOf(options);
  if (file === undefined) return { data: { guide: page }, text: page };
  const data = await installGuide(file, page);
  return { data, text: data.changed ? `Wrote the guide into ${file}.` : `${file} is up to date.` };
}

function fileOf({ write, skill }: Options): string | undefined {
  if (skill === true || skill === '') return path.join(SKILL_FOLDER, 'SKILL.md');
  if (skill)
    return path.extname(skill) && !isDirectory(skill) ? skill : path.join(skill, 'SKILL.md');
  if (write === true || write === '') return 'AGENTS.md';
  return write && isDirectory(write) ? path.join(write, 'AGENTS.md') : write;
}
