/** One notebook of a Deepnote project, with the outputs of its latest snapshot. */

import path from 'node:path';
import { list } from '../../client/copies/scripts';
import { readIfPresent, revisionOf } from '../../client/fs/files';
import { BridgeError } from '../../protocol';
import { isRecord, type Metadata, yaml } from '../../script';
import { counted, usage } from '../context';
import type { Imported, ImportedCell } from './imported';

interface Block {
  id?: string;
  type?: string;
  content?: string;
  contentHash?: string;
  sortingKey?: string | number;
  metadata?: Metadata;
  outputs?: object[];
  executionCount?: number;
}

interface Project {
  id?: string;
  notebooks: { id?: string; name?: string; blocks?: Block[] }[];
}

/** What goes before the text of each kind of text block. */
const TEXTS: Record<string, string> = {
  h1: '# ',
  h2: '## ',
  h3: '### ',
  p: '',
  bullet: '- ',
  todo: '- [ ] ',
  callout: '> '
};

export function readDeepnote(file: string, name: string | undefined): Imported {
  const project = readProject(file);
  const { notebooks } = project;
  const chosen = notebooks.filter(
    each => name === undefined || name === each.name || name === each.id
  );
  if (chosen.length !== 1) {
    const message =
      name === undefined
        ? `${file} has ${counted(notebooks.length, 'notebook')}.`
        : `${file} has ${chosen.length ? 'several notebooks' : 'no notebook'} named "${name}".`;
    throw usage(
      message,
      `Choose with --notebook from: ${notebooks.map(each => (chosen.length > 1 && name ? each.id : each.name)).join(', ')}`
    );
  }
  const notes: string[] = [];
  const ran = snapshotBlocks(file, project, chosen[0].id, notes);
  const [lost, outdated] = [new Map<string, number>(), [] as Block[]];
  const keyOf = ({ sortingKey = '' }: Block) => String(sortingKey);
  const blocks = (chosen[0].blocks ?? []).toSorted(
    (a, b) => Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b))
  );
  const cells = blocks.map((block): ImportedCell => {
    const { type = 'untyped' } = block;
    const source = String(block.content ?? '');
    const cell = cellOf(type, source, block.metadata ?? {});
    if (!cell) {
      lost.set(type, (lost.get(type) ?? 0) + 1);
      return {
        type: 'raw',
        source: source || JSON.stringify(block.metadata ?? {}),
        metadata: { tags: [`deepnote-${type}`] }
      };
    }
    const result = block.outputs?.length ? block : ran.get(block.id);
    if (type !== 'code' || !result?.outputs?.length) return cell;
    const isCurrent =
      result === block ||
      result.content === source ||
      result.contentHash === `sha256:${revisionOf(source)}`;
    if (!isCurrent) outdated.push(block);
    return isCurrent
      ? { ...cell, outputs: result.outputs, execution_count: result.executionCount }
      : cell;
  });
  for (const [type, count] of lost)
    notes.push(
      `${counted(count, `${type} block`)} can run only in Deepnote, and became raw text without outputs.`
    );
  if (blocks.some(({ type }) => type?.startsWith('input-')))
    notes.push('Inputs became assignments of their values.');
  if (outdated.length)
    notes.push(
      `The outputs of ${counted(outdated.length, 'block')} were left out: the code has changed since the snapshot.`
    );
  return { cells, notes };
}

function readProject(file: string): Project {
  const bytes = readIfPresent(file);
  if (!bytes) throw new BridgeError('not_found', `${file} does not exist.`, 'Check the path.');
  let cause = 'it has no list of notebooks';
  try {
    const { project } = yaml().parse(bytes.toString(), { logLevel: 'error' }) as {
      project: Project;
    };
    const isSound = (blocks: unknown = []) => Array.isArray(blocks) && blocks.every(isRecord);
    if (project?.notebooks?.every?.(each => isRecord(each) && isSound(each.blocks ?? undefined)))
      return project;
  } catch (error) {
    [cause] = (error as Error).message.split('\n');
  }
  throw new BridgeError(
    'bad_notebook',
    `${file} is not a Deepnote project: ${cause}`,
    'Export it from Deepnote again.'
  );
}

/** A snapshot of the notebook alone stands over one of the whole project. */
function snapshotBlocks(
  file: string,
  { id }: Project,
  notebook: string | undefined,
  notes: string[]
) {
  const folder = path.join(path.dirname(file), 'snapshots');
  const blocks = [`_${id}`, `_${id}_${notebook}`].flatMap(ids => {
    const name = list(folder).find(({ name }) =>
      name.endsWith(`${ids}_latest.snapshot.deepnote`)
    )?.name;
    try {
      return name
        ? readProject(path.join(folder, name)).notebooks.flatMap(each => each.blocks ?? [])
        : [];
    } catch (error) {
      notes.push(`Its snapshot was not read. ${(error as Error).message}`);
      return [];
    }
  });
  return new Map(blocks.map(block => [block.id, block]));
}

/** Undefined for a block that needs Deepnote's runtime. */
function cellOf(type: string, content: string, metadata: Metadata): ImportedCell | undefined {
  const prose = (source: string) => ({ type: 'markdown' as const, source, metadata: {} });
  const [, family, kind] = /^(text-cell|input)-(.*)$/.exec(type) ?? [];
  if (type === 'code' || type === 'markdown') return { type, source: content, metadata: {} };
  if (type === 'separator') return prose('***');
  if (type === 'image') return prose(`![](<${String(metadata.deepnote_img_src ?? '')}>)`);
  if (family === 'text-cell' && Object.hasOwn(TEXTS, kind))
    return prose((kind === 'todo' && metadata.checked ? '- [x] ' : TEXTS[kind]) + content);
  const name = String(metadata.deepnote_variable_name ?? '')
    .replace(/\s+/g, '_')
    .replace(/\P{ID_Continue}|^\d+/gu, '');
  if (family !== 'input' || !name) return undefined;
  const value = metadata.deepnote_variable_value;
  const isNumber = kind === 'slider' && value !== '' && Number.isFinite(Number(value));
  return {
    type: 'code',
    source: `${name} = ${literal(isNumber ? Number(value) : value)}`,
    metadata: {}
  };
}

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  return value === null || value === undefined ? 'None' : JSON.stringify(value);
}
