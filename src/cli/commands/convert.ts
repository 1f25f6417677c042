import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { type Failure, usage } from '../../operations/context';
import {
  type Converted,
  convertFile,
  type ConvertOptions,
  destinations
} from '../../operations/convert/files';
import { syncPair } from '../../operations/convert/pairs';
import { BridgeError, errorInfo } from '../../protocol';
import type { CommonOptions, Outcome } from '../outcome';

interface Options extends ConvertOptions, CommonOptions {
  sync?: boolean;
}

export default async function convert(files: string[], given: Options): Promise<Outcome> {
  const isPairs = given.sync || (given.check && given.output === undefined && !given.to);
  if (files.includes('-') && (isPairs || files.length > 1))
    throw usage(
      'Standard input can only be converted alone.',
      'Give it --to FORMAT, and no other file.'
    );
  const notes: string[] = [];
  const stdin = files[0] === '-' ? await buffer(process.stdin) : undefined;
  const options = { ...given, stdin, onNote: (text: string) => void notes.push(text) };
  const outputs = isPairs ? [] : destinations(files, options);
  const results = new Map<string, Converted>();
  let error: Failure | undefined;
  // One bad file does not keep the others from being converted.
  for (const [at, file] of files.entries()) {
    try {
      const done = isPairs
        ? await syncPair(file, options)
        : [await convertFile(file, outputs[at], options)];
      for (const each of done) if (!results.get(each.path)?.changed) results.set(each.path, each);
    } catch (thrown) {
      if (!(thrown instanceof BridgeError) || files.length === 1) throw thrown;
      if (error) notes.push(thrown.message);
      error ??= errorInfo(thrown);
    }
  }

  const all = [...results.values()];
  if (all[0]?.bytes) {
    if (!given.json) process.stdout.write(all[0].bytes);
    return { data: { path: '-', cells: all[0].cells, text: all[0].bytes.toString() }, notes };
  }
  const behind = given.check ? all.filter(({ changed }) => changed).map(each => each.path) : [];
  if (behind.length) {
    const hint = `Run this again ${isPairs ? 'with --sync in place of' : 'without'} --check.`;
    error ??= { code: 'out_of_step', message: `Out of step: ${behind.join(', ')}.`, hint };
  }
  const lines = all.filter(each => !behind.includes(each.path)).map(describe);
  const data = files.length === 1 && !isPairs ? all[0] : { files: all };
  return { data, notes, error, text: lines.join('\n') || (error ? '' : 'There are no pairs.') };
}

function describe({ path: file, created, changed, outputs }: Converted): string {
  const done = changed ? `${created ? 'Created' : 'Updated'} ${file}.` : `${file} is up to date.`;
  return done + (outputs ? ` Its outputs are in ${path.relative('.', outputs)}.` : '');
}
