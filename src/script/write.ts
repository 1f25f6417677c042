import { sameValue, trimSource } from './cell';
import { cellName } from './names';
import type { Draft, Script } from './script';

export function writeScript(cells: readonly Draft[], base: Script): string {
  const lines = base.text.split(/(?<=\n)/);
  const parts = cells.map(cell => {
    const { origin, type, metadata } = cell;
    const source = trimSource(cell.source);
    if (origin?.source === source && origin.type === type && sameValue(origin.metadata, metadata)) {
      return lines.slice(origin.startLine - 1, origin.endLine).join('');
    }
    const marker = (base.dialect === 'block' ? '# @block=' : '# %% ') + (cellName(cell) ?? '');
    if (type === 'code') return `${marker.trim()}\n${source}\n\n`;
    return `${marker.trim()} [${type}]\n${source.replace(/^/gm, '# ')}\n\n`;
  });
  return parts.map((p, i) => (p.endsWith('\n') || i === parts.length - 1 ? p : `${p}\n`)).join('');
}

export function newScript(markers: 'percent' | 'block', _options: { pair?: boolean } = {}): string {
  return markers === 'block' ? '# @block=main\n' : '# %%\n';
}
