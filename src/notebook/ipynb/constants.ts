/** `NaN` and the infinities, which Python writes into JSON and reads back, though JSON has none. */

const TOKEN = /"|\\.|-?Infinity|NaN/g;

/** `text` with each of them that is outside a string replaced. */
export function replaceConstants(text: string, replace: (constant: string) => string): string {
  if (!text.includes('NaN') && !text.includes('Infinity')) return text;
  let inString = false;
  return text.replace(TOKEN, token => {
    if (token === '"') inString = !inString;
    return inString || /^["\\]/.test(token) ? token : replace(token);
  });
}
