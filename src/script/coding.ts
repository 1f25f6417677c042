/** The encoding that a comment line names, by the rule of PEP 263. */
export function codingOf(line: string): string | undefined {
  return /^[ \t\f]*(?:#|\/\/|--|%|;)/.test(line)
    ? /coding[:=][ \t]*([-\w.]+)/.exec(line)?.[1]
    : undefined;
}

/** The encoding that a text declares: on its first line, or on its second under a comment. */
export function declaredCoding(text: string): string | undefined {
  const [first, second = ''] = text.slice(0, 1024).split(/\r\n?|\n/, 2);
  return codingOf(first) ?? (/^[ \t\f]*(?:#|$)/.test(first) ? codingOf(second) : undefined);
}
