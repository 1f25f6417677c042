/** What an output says in words. */

import { stripColour } from './ansi';
import { type MimeBundle, type Output, RunOutputs } from './fold';

/** Where to look, best first, when the plain text only names the object. */
const RICH_TEXT = ['text/markdown', 'text/latex', 'application/json', 'text/html'];

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', nbsp: ' ' };

/** With the kernel's colours, and without a final line break. Empty if it has no text. */
export function outputText(output: Output): string {
  return rawText(output).replace(/\n+$/, '');
}

function rawText(output: Output): string {
  switch (output.output_type) {
    case 'stream':
      return output.text.includes('\r') || output.text.includes('\b')
        ? overwritten(output.text)
        : output.text;
    case 'error': {
      const traceback = output.traceback.join('\n');
      const summary = `${output.ename}: ${output.evalue}`;
      return stripColour(traceback).includes(output.ename)
        ? traceback
        : [traceback, summary].filter(Boolean).join('\n');
    }
    default:
      return displayText(output.data);
  }
}

/** Some tools store each flush as an output of its own. */
export function joinStreams(outputs: readonly Output[]): Output[] {
  const joined: Output[] = [];
  for (const output of outputs) {
    const last = joined.at(-1);
    const streams = last?.output_type === 'stream' && output.output_type === 'stream';
    if (streams && last.name === output.name) last.text += output.text;
    else joined.push({ ...output });
  }
  return joined;
}

/** What a progress bar leaves on the screen. */
export function overwritten(text: string): string {
  const outputs = new RunOutputs();
  outputs.add({ type: 'message', cell: 0, msg_type: 'stream', content: { text } });
  return (outputs.of(0)[0] as Extract<Output, { text: string }>).text;
}

export function displayText(data: MimeBundle): string {
  const plain = valueText(data['text/plain']);
  if (plain && !isPlaceholder(plain)) return plain;
  const type = RICH_TEXT.find(rich => rich in data);
  const rich = type ? withoutBase64(valueText(data[type])) : '';
  return (type === 'text/html' ? htmlText(rich) : rich) || plain;
}

/** Such as `<IPython.core.display.HTML object>`. */
export function isPlaceholder(plain: string): boolean {
  return /^<[\w.]+ (object|at 0x\w+)[^>]*>$/.test(plain);
}

export function isWidget(data: MimeBundle): boolean {
  return 'application/vnd.jupyter.widget-view+json' in data;
}

/** One value of a MIME bundle. */
export function valueText(value: unknown): string {
  return typeof value === 'string' ? value : (JSON.stringify(value, null, 1) ?? '');
}

/** Markdown and HTML hold pasted images in their text. */
export function withoutBase64(text: string): string {
  return text.replace(/;base64,[\w+/=%-]+/g, ';base64,…');
}

/** An element that is left open runs to the end, so the time stays linear. */
export function withoutScripts(html: string): string {
  return html.replace(/<(script|style)\b[^]*?(?:<\/\1\s*>|$)/gi, '');
}

function htmlText(html: string): string {
  return withoutScripts(html)
    .replace(/\s+/g, ' ')
    .replace(/<(?:br|\/(?:p|div|tr|li|h\d|pre))\b[^<>]*>/gi, '\n')
    .replace(/<\/t[dh]>/gi, ' ')
    .replace(/<[^<>]*>/g, '')
    .replace(/&(\w+);/g, (whole, name: string) =>
      Object.hasOwn(ENTITIES, name) ? ENTITIES[name] : whole
    )
    .split('\n')
    .map(line => line.replace(/ +/g, ' ').trim())
    .filter(Boolean)
    .join('\n');
}

/** `text` as a Markdown code block. The fence is longer than any in the text, so the text stays text. */
export function fenced(text: string, language: string): string {
  if (!text.trim()) return '';
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}${language}\n${text.replace(/\n$/, '')}\n${fence}`;
}
