import type { Outcome } from '../outcome';

/** Called with the file and the options that `program.ts` declares; throw `BridgeError` to fail. */
export default function (): Outcome {
  throw new Error('`new` is not implemented.');
}
