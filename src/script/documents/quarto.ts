/** Quarto: chunks in the kernel's language, with `#|` options. Its own stay in the source. */

import { type Cell, type Metadata, sameJSON, without } from '../cell';
import { words } from '../syntax/magics';
import { asOptions, Body, Care, fromOptions, respell, type Spelled, valuesOf } from './block';
import type { Variant } from './fenced';
import { underJupyter } from './front';
import { chunkLanguage, parseChunkOptions } from './knitr';
import { yamlEntries, yamlLine } from './yaml';

/** Besides these, any option with a hyphen or a dot in its name is Quarto's or knitr's. */
const OWN = words(`label id classes eval echo output include error warning message cache freeze
  layout column panel file results comment collapse dependson engine width height padding
  expandable content context renderings classoption filename color icon fill`);

const OPTION = /^(?:#|\/\/|--|%)\| ?/;

const isOwn = ({ key }: Spelled<unknown>) => key === undefined || OWN.has(key) || /[-.]/.test(key);

/** The options that open these lines, each with its lines as they are written. */
function optionsOf(lines: readonly string[]): Spelled<string[]>[] {
  const count = lines.findIndex(line => !OPTION.test(line));
  const written = lines.slice(0, count < 0 ? undefined : count);
  return yamlEntries(written.map(line => line.replace(OPTION, ''))).map(entry =>
    Object.assign(entry, { text: written.splice(0, entry.text.length) })
  );
}

/** By the key of the metadata, the options in a source that mean something here too. */
const DECLARED = { name: 'label', eval: 'eval' } as const;

export function declaredIn(source: string): Metadata {
  if (!OPTION.test(source)) return {};
  const options = optionsOf(source.split('\n'));
  const found = Object.entries(DECLARED).flatMap(([key, option]) => {
    const entry = options.findLast(each => each.key === option);
    return entry ? [[key, entry.value]] : [];
  });
  return Object.fromEntries(found) as Metadata;
}

/**
 * Make a cell's source and metadata agree: whichever of the two has changed since `old` decides.
 * No line is ever removed, as a notebook from elsewhere may have it and lack the metadata.
 * With `adds`, metadata that the source does not mention gets a line there.
 */
export function settleDeclared(cell: Cell, old: Cell | undefined, adds: boolean): Cell {
  if (cell.type !== 'code') return cell;
  let { source, metadata } = cell;
  const [now, before] = [declaredIn(source), old?.type === 'code' ? declaredIn(old.source) : {}];
  for (const [key, option] of Object.entries(DECLARED)) {
    const value = metadata[key];
    if (sameJSON(value, now[key])) continue;
    const isUnchanged = sameJSON(value, old?.metadata[key]);
    if ((isUnchanged || value === undefined) && (key in now || key in before)) {
      metadata = key in now ? { ...metadata, [key]: now[key] } : without(metadata, key);
    } else if (
      key in now ||
      (adds && !isUnchanged && typeof value === (key === 'name' ? 'string' : 'boolean'))
    ) {
      const lines = source ? source.split('\n') : [];
      const options = optionsOf(lines);
      const line = [`#| ${yamlLine(option, value)}`];
      const kept = options.flatMap(each => (each.key === option ? line : each.text));
      const rest = lines.slice(options.flatMap(({ text }) => text).length);
      source = [...(key in now ? [] : line), ...kept, ...rest].join('\n');
    }
  }
  return { ...cell, source, metadata };
}

/** The metadata that takes options of its own. */
function foreign({ source, metadata }: Cell): Metadata {
  return without(metadata, ...Object.keys(declaredIn(source)));
}

export const quarto: Variant = {
  name: 'quarto',
  claim: underJupyter,
  regions: ['markdown', 'raw'],
  separator: '<!-- cell -->',
  isLenient: true,
  languageOf: ({ marks, info, prefix }) =>
    marks[0] === '`' && !prefix.includes('>') ? chunkLanguage(info) : undefined,
  main: languages =>
    languages.find(({ name }) => /^(?:python|R|julia)$/.test(name)) ?? languages[0],

  read({ info, lines }, language, syntax) {
    if (language !== syntax.language.name) return undefined;
    const options = optionsOf(lines);
    const others = options.filter(option => !isOwn(option));
    const size = (some: Spelled<string[]>[]) =>
      some.reduce((sum, { text }) => sum + text.length, 0);
    const own = options.filter(isOwn).flatMap(({ text }) => text);
    const body = new Body([...own, ...lines.slice(size(options))], 'verbatim', syntax);
    // As knitr does, Quarto takes a label and `eval` between the braces too.
    const inFence = without(parseChunkOptions(info.replace(/^\{\s*[\w+#]+|\}$/g, '')), 'tags');
    const metadata = { ...inFence, ...fromOptions(valuesOf(others)), ...declaredIn(body.source) };
    return {
      type: 'code',
      source: body.source,
      metadata,
      // The other options are not in the source, so it is the code whose lines are right.
      first: size(others) + body.from,
      rewrite(cell) {
        const kept = Object.keys(inFence);
        if (kept.some(key => !sameJSON(inFence[key], cell.metadata[key]))) return undefined;
        const written = respell(others, without(foreign(cell), ...kept), (key, value) => [
          `${syntax.sign}| ${yamlLine(key, value)}`
        ]);
        // Each goes back after as many of Quarto's own as came before it.
        const fresh = body.with(cell.source);
        const result = optionsOf(fresh).map(({ text }) => text);
        const rest = fresh.slice(result.flat().length);
        written.forEach((text, at) =>
          result.splice(others[at] ? options.indexOf(others[at]) : result.length, 0, text)
        );
        return { info, lines: [...result.flat(), ...rest] };
      }
    };
  },

  write(cell, care, { language, sign }) {
    if (cell.type === 'raw') return undefined;
    const options = Object.entries(asOptions(foreign(cell), care));
    const head = options.map(([key, value]) => `${sign}| ${yamlLine(key, value)}`);
    // What follows a blank line is no option, and so stays in the source whatever it says.
    const lines = [...head, ...(care === Care.sealed ? [''] : []), ...cell.source.split('\n')];
    return { info: `{${language.name.toLowerCase()}}`, lines };
  },

  settle: (cell, old) => settleDeclared(cell, old, true)
};
