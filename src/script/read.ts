import { type CellType, trimSource } from './cell';
import { languageOf, python } from './languages';
import { isBlank, Lines } from './lines';
import type { Script, ScriptCell } from './script';

export function readScript(text: string, path: string): Script {
  const lines = new Lines(text).text;
  const dialect = /^# ?%%/m.test(text) || !/^# @block=/m.test(text) ? 'percent' : 'block';
  const marker = dialect === 'percent' ? /^# ?%%(?![a-z])(.*)/ : /^# @block=(.*)/;
  const starts = lines.flatMap((line, i) => (i === 0 || marker.test(line) ? [i] : []));
  const cells = starts.map((start, k): ScriptCell => {
    const end = starts[k + 1] ?? lines.length;
    const options = marker.exec(lines[start])?.[1];
    const type = (/\[(markdown|raw)\]/.exec(options ?? '')?.[1] ?? 'code') as CellType;
    const label = options?.replace(`[${type}]`, '').trim();
    let first = options === undefined ? start : start + 1;
    while (first < end && isBlank(lines[first])) first++;
    const body = lines.slice(first, end).map(l => (type === 'code' ? l : l.replace(/^# ?/, '')));
    const metadata = label ? { [dialect === 'block' ? 'name' : 'title']: label } : {};
    const source = trimSource(body.join('\n'));
    return { type, source, metadata, startLine: start + 1, endLine: end, sourceLine: first + 1 };
  });
  return { text, path, dialect, language: languageOf(path) ?? python, metadata: {}, cells };
}

export function hasMarkers(script: Script): boolean {
  return /^# ?(%%|@block=)/m.test(script.text);
}
