/** The frames of a traceback that lie in the user's own modules. */

import { homedir } from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { type DiagnosticRelatedInformation, Range } from 'vscode-languageserver';
import { connectionFor } from '../../client/connections/store';
import { readIfPresent } from '../../client/fs/files';
import { stripColour } from '../../notebook/outputs/ansi';

/** As IPython writes a frame's heading, and as Python does. */
const FRAME = /^[ |]*File (?:"(.+)", line (\d+)|(.+):(\d+)(?=,|$))/;
const LIBRARY = /[\\/](?:(?:site|dist)-packages|lib[\\/]python[\d.]+t?)[\\/]/;
/** A recursion has thousands. */
const MAX_FRAMES = 10;

/** Innermost first. `script` is the notebook's own file. */
export function moduleFrames(traceback: string[], script: string): DiagnosticRelatedInformation[] {
  const found = new Map<string, DiagnosticRelatedInformation>();
  for (const frame of traceback.map(stripColour).reverse()) {
    const [heading] = frame.split('\n', 1);
    const [named, number] = FRAME.exec(heading)?.slice(1).filter(Boolean) ?? [];
    if (!named || named === script || LIBRARY.test(named) || found.has(heading)) continue;
    const line = Number(number) - 1;
    // The line's text tells the file that ran from another of the same name.
    const file = candidates(named, script).find(file => quotes(frame, file, line));
    if (!file) continue;
    const location = { uri: pathToFileURL(file).href, range: Range.create(line, 0, line, 0) };
    const verb = found.size ? 'Called from' : 'Raised in';
    found.set(heading, { location, message: `${verb} ${path.basename(file)}:${number}` });
    if (found.size === MAX_FRAMES) break;
  }
  return [...found.values()];
}

/** A remote kernel names its own copy, whose path ends as ours does. */
function candidates(named: string, script: string): string[] {
  const folder = connectionFor(script)?.folder;
  const parts = named.split(/[\\/]/);
  if (folder) return parts.map((_, start) => path.join(folder, ...parts.slice(start)));
  const home = parts[0] === '~' ? homedir() : null;
  return [home ? path.join(home, ...parts.slice(1)) : path.resolve(path.dirname(script), named)];
}

function quotes(frame: string, file: string, line: number): boolean {
  try {
    const text = readIfPresent(file)?.toString().split('\n')[line]?.trim();
    return !!text && frame.includes(text);
  } catch {
    return false;
  }
}
