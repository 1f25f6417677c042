import { formatOptions, parseOptions } from '../syntax/options';
import { type Dialect, stemOf } from './dialect';

/** `# @block=name`, as nobook writes it. Options may follow the name, which may be empty. */
export const block: Dialect = {
  name: 'block',
  spacing: [0, 1],

  marker(line, text, { sign }) {
    const match = line.startsWith(sign) && /^@block[ \t]*=/.exec(text);
    if (!match) return undefined;
    const { length } = match[0];
    return { stem: stemOf(line, text, length), options: parseOptions(text.slice(length), 'name') };
  },

  head(options, { sign }, old) {
    const text = formatOptions(options, 'name');
    const { name } = options.metadata;
    const named = typeof name === 'string' && name !== '' && text.startsWith(name);
    return [`${old?.stem ?? `${sign} @block=`}${named || !text ? '' : ' '}${text}`];
  }
};
