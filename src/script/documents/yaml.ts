/** A YAML mapping, a key at a time, so that one that is being typed spoils no other. */

import { isRecord } from '../cell';
import { yaml } from '../syntax/lazy';
import { isBlank } from '../text/lines';
import { safeJSON, type Spelled } from './block';

/** The YAML library takes more than linear time, and no notebook's settings come near this. */
const MAX_YAML = 1 << 16;
const KEY = /^([\w.][\w.@/-]*) *:(?:[ \t]|$)/;

/** Lines that belong to no key are entries without one. */
export function yamlEntries(lines: readonly string[]): Spelled<string[]>[] {
  const found: Spelled<string[]>[] = [];
  for (let from = 0, to; from < lines.length; from = to) {
    const key = KEY.exec(lines[from])?.[1];
    to = from + 1;
    for (let at = to; key && at < lines.length && /^(?:[ \t]|- |$)/.test(lines[at]); at++) {
      if (!isBlank(lines[at])) to = at + 1;
    }
    const text = lines.slice(from, to);
    let parsed: { value: unknown } | undefined;
    found.push({
      key,
      text,
      get value() {
        return (parsed ??= { value: parseValue(text.join('\n')) }).value;
      }
    });
  }
  return found;
}

/** What cannot be read is taken as text. */
function parseValue(entry: string): unknown {
  const text = entry.slice(entry.indexOf(':') + 1).trim();
  if (text === 'true' || text === 'false') return text === 'true';
  try {
    const options = { logLevel: 'error', uniqueKeys: false } as const;
    const parsed: unknown = entry.length <= MAX_YAML && yaml().parse(entry, options);
    // Through JSON, since aliases can make YAML circular.
    return isRecord(parsed) ? JSON.parse(JSON.stringify(Object.values(parsed)[0])) : text;
  } catch {
    return text;
  }
}

export function yamlLine(key: string, value: unknown): string {
  return `${key}: ${flow(value)}`;
}

function flow(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
  const isWord =
    typeof value === 'string' && /^(?!(?:true|false|null|yes|no|on|off)$)[a-z][\w-]*$/i.test(value);
  return isWord ? value : safeJSON(value);
}
