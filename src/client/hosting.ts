import type { Target } from './locate';
import { ensureServed } from './start';

export async function locateOrStart(file: string, url?: string): Promise<Target> {
  return ensureServed(url ?? file);
}

export function withHost<T>(_target: Target, send: () => Promise<T>): Promise<T> {
  return send();
}
