// R's help underlines with a backspace.
// eslint-disable-next-line no-control-regex
const ESCAPES = /_\x08|\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\))/g;

export function stripColour(text: string): string {
  return text.replace(ESCAPES, '');
}

/** Text from someone's file must not move the cursor or retitle the terminal. */
export function printable(text: string, colour = false): string {
  const clean = (part: string) => stripColour(part).replace(/[^\P{Cc}\n\t]/gu, '');
  if (!colour || !text.includes('\x1b')) return clean(text);
  // eslint-disable-next-line no-control-regex
  const parts = text.split(/(\x1b\[[\d;]*m)/);
  const reset = parts.length > 1 && parts.at(-2) !== '\x1b[0m' ? '\x1b[0m' : '';
  return parts.map((part, i) => (i % 2 ? part : clean(part))).join('') + reset;
}

/** As `printable`, for text that may be a file's content, whose line ends and form feeds matter. */
export function withoutEscapes(text: string, colour: boolean): string {
  return text.replace(/[^\r\f]+/g, part => printable(part, colour));
}
