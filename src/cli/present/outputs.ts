/** A cell's outputs for a reader: bounded, with images and all that is cut put in files. */

import { printable } from '../../notebook/outputs/ansi';
import type { MimeBundle, Output } from '../../notebook/outputs/fold';
import {
  isPlaceholder,
  isWidget,
  joinStreams,
  outputText,
  valueText
} from '../../notebook/outputs/text';
import { counted } from '../../operations/context';
import {
  type Asset,
  assetOf,
  cacheAsset,
  figureOf,
  pointerTo,
  isFigure
} from '../../operations/results/assets';
import { hasColour, paint } from '../terminal';
import { cut, type Limits } from '../../notebook/outputs/bounds';

/** A file that holds part of an output. */
export interface OutputFile {
  /** The output's position in its cell. */
  output: number;
  type: string;
  path: string;
  /** Whether the output lacks some of it. */
  cut: boolean;
}

/** Text for standard output, with no final line break. */
export function presentOutputs(outputs: readonly Output[], limits: Limits): string {
  const all = joinStreams(outputs);
  const present = (output: Output) => presentOutput(output, limits);
  if (all.length <= limits.outputs) return all.map(present).filter(Boolean).join('\n');
  const half = limits.outputs >> 1;
  const gap = `[… ${counted(all.length - 2 * half, 'output')} cut; get all with --full]`;
  return [...all.slice(0, half).map(present), remark(gap), ...all.slice(-half).map(present)]
    .filter(Boolean)
    .join('\n');
}

/** For `--json`: still nbformat outputs, and the files that hold their images and cut parts. */
export function boundOutputs(
  outputs: readonly Output[],
  limits: Limits
): { outputs: Output[]; files: OutputFile[] } {
  const files: OutputFile[] = [];
  const bounded = outputs.map((output, position): Output => {
    const save = (asset: Asset, isCut: boolean): string => {
      files.push({ output: position, type: asset.type, path: cacheAsset(asset), cut: isCut });
      return files.at(-1)!.path;
    };
    const bound = (text: string) =>
      cut(text, limits, () => `all of it is in ${save(textAsset(text), true)}`);
    switch (output.output_type) {
      case 'stream':
        return { ...output, text: bound(output.text) };
      case 'error': {
        const whole = output.traceback.join('\n');
        const part = bound(whole);
        const traceback = part === whole ? output.traceback : part.split('\n');
        return { ...output, evalue: bound(output.evalue), traceback };
      }
      default:
        return { ...output, data: boundBundle(output.data, limits, bound, save) };
    }
  });
  return { outputs: bounded, files };
}

/** Half of an image or of a page is of no use, so only plain text is cut; the rest is left out. */
function boundBundle(
  data: MimeBundle,
  limits: Limits,
  bound: (text: string) => string,
  save: (asset: Asset, isCut: boolean) => string
): MimeBundle {
  const pointers: string[] = [];
  const kept = Object.entries(data).flatMap(([type, value]): [string, unknown][] => {
    if (type === 'text/plain') return [[type, bound(valueText(value))]];
    const large = valueText(value).length > limits.characters;
    const path = (large || isFigure(type)) && save(assetOf(type, value), large);
    if (large) pointers.push(`[${type}: ${path}]`);
    return large ? [] : [[type, value]];
  });
  const bundle = Object.fromEntries(kept);
  if (pointers.length) {
    bundle['text/plain'] = [bundle['text/plain'] ?? [], pointers].flat().join('\n');
  }
  return bundle;
}

function presentOutput(output: Output, limits: Limits): string {
  const whole = outputText(output);
  const plain = printable(whole);
  const part = cut(plain, limits, () => `all of it is in ${cacheAsset(textAsset(plain))}`);
  // A cut could fall inside an escape sequence.
  const text = part === plain ? printable(whole, hasColour('stdout')) : part;
  if (output.output_type === 'stream' && output.name === 'stderr') {
    return `${remark('[stderr]')}\n${text}`;
  }
  if (!('data' in output)) return text;
  const widget = isWidget(output.data);
  const asset = figureOf(output.data) ?? (widget ? undefined : richOf(output.data));
  const pointer = asset && remark(pointerTo(asset));
  if (widget) return [`${remark('[widget]')} ${text}`, pointer].filter(Boolean).join('\n');
  return [isPlaceholder(plain) && pointer ? '' : text, pointer].filter(Boolean).join('\n');
}

/** A page or a chart, unless the plain text says as much. */
function richOf(data: MimeBundle): Asset | undefined {
  const plain = valueText(data['text/plain']);
  const type = Object.keys(data).find(other => !/^text\/(plain|markdown|latex)$/.test(other));
  return type && (!plain || isPlaceholder(plain)) ? assetOf(type, data[type]) : undefined;
}

function textAsset(text: string): Asset {
  return assetOf('text/plain', text);
}

function remark(text: string): string {
  return paint('stdout', 'dim', text);
}
