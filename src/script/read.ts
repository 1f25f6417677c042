import { parse } from './parse';
import type { Script } from './script';

/** Read any text as a script. `path` gives the language; nothing is opened. Throws `too_large`. */
export function readScript(text: string, path: string): Script {
  const { cells, dialect, header, syntax } = parse(text, path);
  return {
    text,
    path,
    dialect: dialect.name,
    language: syntax.language,
    metadata: header.metadata ?? {},
    marked: syntax.declared || header.databricks >= 0 || cells.some(cell => cell.span.marker),
    cells: cells.map(({ type, source, metadata, span, opening, sourceFrom }) => ({
      type,
      source,
      metadata,
      startLine: span.start + 1,
      endLine: span.end,
      sourceLine: Math.min(opening.endsWith('\n') ? sourceFrom : sourceFrom + 1, span.end)
    }))
  };
}

/** Whether a script is meant as a notebook. nobook's `x.out.py` has markers, but is a report. */
export function hasMarkers(script: Script): boolean {
  return script.marked && !script.path.endsWith('.out.py');
}
