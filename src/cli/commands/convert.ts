import type { Outcome } from '../outcome';

/** Called with the file and the options that `program.ts` declares; throw `BridgeError` to fail. */
export default function (): Outcome {
  throw new Error('`convert` is not implemented.');
}
