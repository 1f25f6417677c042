/**
 * A text told as its difference from one that the other side has. Whole messages are sent in this
 * way, so a keystroke is small whatever the message holds. `server/delta.py` is the other end.
 */

/** Each piece is new text, or a range of the old one in UTF-16 code units. */
export type Delta = (string | [from: number, to: number])[];

/** The header by which a request and its reply name the earlier ones that they differ from. */
export const DELTA_HEADER = 'Jupyter-Bridge-Delta';
/** How many frames each end of a host's socket remembers, and the longest one. */
export const DELTA_SLOTS = 24;
export const DELTA_LENGTH = 4 << 20;

/** The shortest run that is looked for in the old text. */
const ANCHOR = 32;

export function deltaOf(old: string, text: string): Delta {
  const delta: Delta = [];
  let [done, at, expected, step] = [0, 0, 0, ANCHOR / 2];
  while (at + ANCHOR <= text.length) {
    const anchor = text.slice(at, at + ANCHOR);
    let from = old.indexOf(anchor, expected);
    if (from < 0) from = old.lastIndexOf(anchor, expected);
    if (from < 0) {
      // The steps grow, so that unrelated texts cost few searches.
      at += step;
      step += step >> 1;
      continue;
    }
    while (at > done && from > 0 && text[at - 1] === old[from - 1]) [at, from] = [at - 1, from - 1];
    const length = sharedLength(old, from, text, at);
    if (at > done) delta.push(text.slice(done, at));
    delta.push([from, (expected = from + length)]);
    [done, at, step] = [at + length, at + length, ANCHOR / 2];
  }
  return done < text.length ? [...delta, text.slice(done)] : delta;
}

export function applyDelta(old: string, delta: Delta): string {
  return delta.map(piece => (typeof piece === 'string' ? piece : old.slice(...piece))).join('');
}

function sharedLength(a: string, fromA: number, b: string, fromB: number): number {
  const most = Math.min(a.length - fromA, b.length - fromB);
  let length = 0;
  for (let step = 1 << 14; step; step >>= 1) {
    while (
      length + step <= most &&
      a.slice(fromA + length, fromA + length + step) ===
        b.slice(fromB + length, fromB + length + step)
    )
      length += step;
  }
  return length;
}
