import type { ISignal } from '@lumino/signaling';

/** Resolves with true at the signal's next emission, or with false after `ms`. */
export function nextEmit<S, A>(signal: ISignal<S, A>, ms: number): Promise<boolean> {
  return new Promise(resolve => {
    const finish = (emitted: boolean): void => {
      clearTimeout(timer);
      signal.disconnect(slot);
      resolve(emitted);
    };
    const slot = (): void => finish(true);
    const timer = setTimeout(() => finish(false), ms);
    signal.connect(slot);
  });
}

/** Resolves with whether `holds` became true within `ms`, looking at each emission. */
export async function until<S, A>(
  signal: ISignal<S, A>,
  holds: () => boolean,
  ms: number
): Promise<boolean> {
  const deadline = Date.now() + ms;
  while (!holds()) {
    if (!(await nextEmit(signal, deadline - Date.now()))) return holds();
  }
  return true;
}
