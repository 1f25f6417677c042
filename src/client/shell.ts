/** A file's name for a command in a hint, which people and agents paste as it is. */
export function asArgument(file: string): string {
  return asWord(file.startsWith('-') ? `./${file}` : file);
}

export function asWord(word: string, platform = process.platform): string {
  const isWindows = platform === 'win32';
  // Backslashes separate folders on Windows, whose shells do not take them for escapes.
  if ((isWindows ? /^[\p{L}\p{N}_./:+\\-]+$/u : /^[\p{L}\p{N}_./:+-]+$/u).test(word)) return word;
  // PowerShell doubles a quote, where a POSIX shell has to leave the string for it.
  return `'${word.replaceAll("'", isWindows ? "''" : "'\\''")}'`;
}
