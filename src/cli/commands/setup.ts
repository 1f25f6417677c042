import { setUp } from '../../operations/setup';
import type { Outcome } from '../outcome';

export default function setup(editor: string, { remove = false }: { remove?: boolean }): Outcome {
  const data = setUp(editor, remove);
  const { path, advice, lines } = data;
  const where = path ? ` ${remove ? 'from' : 'in'} ${path}` : '';
  const done =
    editor === 'helix' ? [] : [`${remove ? 'Removed' : 'Installed'} the plugin${where}.`];
  const shown = lines.length ? ['', ...lines.map(line => line && `  ${line}`)] : [];
  return { data: { ...data, removed: remove }, text: [...done, advice, ...shown].join('\n') };
}
