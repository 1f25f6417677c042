/** The SHA-256 by which the server names a version of a file. */
export function revisionOf(data: Uint8Array | string): string {
  // Loading the module takes 5 ms, and a local `run` never gets here.
  return process.getBuiltinModule('node:crypto').createHash('sha256').update(data).digest('hex');
}

/** A short file name that stands for `text`. */
export function digest(text: string): string {
  return revisionOf(text).slice(0, 16);
}
