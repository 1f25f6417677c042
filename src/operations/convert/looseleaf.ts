/** looseleaf's folders: each `.py` is a code cell, with its results in an `.output` beside it. */

import path from 'node:path';
import { list } from '../../client/copies/scripts';
import { makeFolder, readIfPresent, writeAtomically } from '../../client/fs/files';
import { naming } from '../../client/fs/notebooks';
import { countOf, storedOutputs } from '../../notebook/ipynb/cell';
import { stripColour } from '../../notebook/outputs/ansi';
import { displayText, outputText, valueText } from '../../notebook/outputs/text';
import { BridgeError } from '../../protocol';
import { cellName, decodeScript, isRecord } from '../../script';
import { counted } from '../context';
import type { Item } from './content';
import type { Imported, ImportedCell } from './imported';

function cellFiles(folder: string): string[] {
  const names = list(folder).flatMap(entry => (entry.isDirectory() ? [] : entry.name));
  return names.filter(name => name.endsWith('.py') && !name.startsWith('.')).sort();
}

const outputFile = (file: string) => file.replace(/\.py$/, '.output');

export function readLooseleaf(folder: string): Imported {
  const notes: string[] = [];
  const cells = cellFiles(folder).map((name): ImportedCell => {
    const file = path.join(folder, name);
    const source = naming(file, () => decodeScript(readIfPresent(file) ?? Buffer.of())).text;
    const title = name.slice(0, -'.py'.length).replace(/^\d+(?:[_ -]+|$)/, '');
    const cell = {
      type: 'code' as const,
      source: source.replace(/\r\n?/g, '\n').trimEnd(),
      metadata: title ? { title } : {}
    };
    try {
      const text = readIfPresent(outputFile(file))
        ?.toString()
        .replace(/^\ufeff/, '');
      return text ? { ...cell, ...resultOf(JSON.parse(text) as Record<string, unknown>) } : cell;
    } catch {
      notes.push(`${outputFile(file)} could not be read, so that cell has no outputs.`);
      return cell;
    }
  });
  if (cells.length) return { cells, notes };
  throw new BridgeError(
    'not_found',
    `${folder} has no .py files.`,
    'Name a notebook, or a folder of looseleaf.'
  );
}

function resultOf({ stdout, stderr, images, error, execution_number }: Record<string, unknown>) {
  const streams = Object.entries({ stdout, stderr }).filter(
    ([, text]) => text && typeof text === 'string'
  );
  const figures = [images ?? []].flat().filter(image => typeof image === 'string');
  const told = isRecord(error) ? (error.traceback ?? Object.values(error).join(': ')) : error;
  const traceback = told ? [told].flat().join('\n').trimEnd().split('\n') : [];
  const [, ename = 'Error', evalue = traceback.at(-1)] =
    /^([\w.]+)(?:: (.*))?$/.exec(traceback.at(-1) ?? '') ?? [];
  const outputs = [
    ...streams.map(([name, text]) => ({ output_type: 'stream', name, text })),
    ...figures.map(image => ({
      output_type: 'display_data',
      data: { 'image/png': image },
      metadata: {}
    })),
    ...(traceback.length ? [{ output_type: 'error', ename, evalue, traceback }] : [])
  ];
  return { outputs, execution_count: countOf(execution_number) };
}

/** A folder that has other cells is refused. With `isDry`, nothing is written. */
export function writeLooseleaf(items: readonly Item[], folder: string, isDry: boolean) {
  const files = new Map<string, string>();
  const width = Math.max(2, `${items.length}`.length);
  let poorer = 0;
  items.forEach((item, at) => {
    const label = cellName(item)
      ?.replace(/[^\p{L}\p{N}_-]+/gu, '_')
      .slice(0, 60);
    const name = `${`${at + 1}`.padStart(width, '0')}${label ? `_${label}` : ''}.py`;
    files.set(name, `${item.type === 'code' ? item.source : item.source.replace(/^/gm, '# ')}\n`);
    const result = {
      stdout: '',
      stderr: '',
      images: [] as string[],
      error: null as string | null,
      elapsed: 0
    };
    const outputs = storedOutputs(item.stored?.json);
    for (const output of outputs) {
      if (output.output_type === 'stream')
        result[output.name === 'stderr' ? 'stderr' : 'stdout'] += output.text;
      else if (output.output_type === 'error') result.error = stripColour(outputText(output));
      else if (output.data['image/png'])
        result.images.push(valueText(output.data['image/png']).replace(/\s/g, ''));
      else {
        result.stdout += `${displayText(output.data)}\n`;
        poorer += Number(Object.keys(output.data).some(type => type !== 'text/plain'));
      }
    }
    const execution_number = countOf(item.stored?.json?.execution_count);
    if (outputs.length || execution_number !== null)
      files.set(outputFile(name), `${JSON.stringify({ ...result, execution_number })}\n`);
  });

  const differs = (name: string) =>
    readIfPresent(path.join(folder, name))?.toString() !== files.get(name);
  const [old, changed] = [cellFiles(folder), [...files.keys()].filter(differs)];
  if (old.some(differs) && !isDry) {
    throw new BridgeError(
      'conflict',
      `${folder} already has other cells.`,
      'Name a new or an empty folder.'
    );
  }
  if (!isDry) makeFolder(folder);
  for (const name of isDry ? [] : changed)
    writeAtomically(path.join(folder, name), files.get(name)!);
  const prose = items.filter(({ type }) => type !== 'code').length;
  const notes = [
    prose && `${counted(prose, 'cell')} of prose or raw text became comments.`,
    poorer && `${counted(poorer, 'rich output')} became plain text.`,
    items.some(({ type, source }) => type === 'code' && /^\s*[%!]/m.test(source)) &&
      'Magics were kept, but only IPython runs them.'
  ].filter(note => typeof note === 'string');
  return { created: !old.length, changed: changed.length > 0 || old.some(differs), notes };
}
