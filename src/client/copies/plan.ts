/** What to do about a server's copy that is not the one last synced. */

import type { Ledger } from '../connections/ledger';
import type { Target } from '../locate';
import { BridgeError } from '../../protocol';
import { naming } from '../documents';
import { asArgument } from '../shell';
import { areRelated, mergeCopies, plainText, rewrite, type Side } from './merge';

export interface Plan {
  /** What the server's copy is to hold. Null leaves it alone, and sends the text as unsaved. */
  bytes: Buffer | null;
  /** For the user, once it is done. */
  remark?: string;
}

interface Copies {
  file: string;
  target: Target;
  ledger: Ledger;
  local: Buffer;
  server: Buffer;
  prefer?: Side;
}

export function plan(copies: Copies): Plan {
  const { file, target, ledger, local, server, prefer } = copies;
  const { base } = ledger;
  if (file.toLowerCase().endsWith('.ipynb')) {
    return planNotebook(copies);
  }
  const ours = naming(file, () => plainText(local));
  const theirs = naming(`The server's ${target.path}`, () => plainText(server));
  if (ours === theirs) {
    return { bytes: server };
  }
  checkGuess(file, target, [ours, ...(base ? [plainText(base)] : [])], theirs);
  if (base) {
    const { value, conflict } = mergeCopies(base, local, server, prefer);
    const cause = `${file} and the server's copy were changed on the same lines.`;
    const remark = conflict ? settle(copies, cause) : undefined;
    return { bytes: naming(file, () => rewrite(server, value)), remark };
  }
  if (target.copy === 'guessed' && !prefer) {
    return overlay(copies);
  }
  const cause = `${file} differs from the server's ${target.path}, and they were never in step.`;
  return { bytes: prefer === 'local' ? local : server, remark: settle(copies, cause) };
}

/** Refuse a guessed path whose file is none of `ours`, whatever the user prefers. */
export function checkGuess(file: string, target: Target, ours: string[], theirs: string): void {
  if (target.copy === 'guessed' && theirs && !ours.some(text => areRelated(text, theirs))) {
    throw new BridgeError(
      'conflict',
      `The server's ${target.path} has nothing in common with ${file}, so it was left alone.`,
      "Rename your file, or name the server's folder: `jupyter-bridge connect URL --dir FOLDER`."
    );
  }
}

/** Every run changes a notebook's file, and only the page can merge one, cell by cell. */
function planNotebook(copies: Copies): Plan {
  const { file, target, ledger, local, server, prefer } = copies;
  if (local.equals(server) || (ledger.base?.equals(local) && prefer !== 'local')) {
    return { bytes: server };
  }
  const ours = [local, ledger.base ?? local].map(notebookSource);
  checkGuess(file, target, ours, notebookSource(server));
  return prefer
    ? { bytes: prefer === 'local' ? local : server, remark: settle(copies, '') }
    : overlay(copies);
}

function notebookSource(bytes: Buffer): string {
  try {
    const { cells } = JSON.parse(bytes.toString()) as { cells: { source: string | string[] }[] };
    return cells.map(({ source }) => [source].flat().join('')).join('\n');
  } catch {
    return bytes.toString();
  }
}

function overlay({ file, target }: Copies): Plan {
  const remark =
    `The server's ${target.path} differs from ${file}, so your text went to the page unsaved. ` +
    `To replace that file: jupyter-bridge sync ${asArgument(file)} --prefer local`;
  return { bytes: null, remark };
}

/** Keep the version that loses and say where. With no preference, it is the user's to settle. */
function settle({ file, ledger, local, server, prefer }: Copies, cause: string): string {
  const kept = ledger.keep(prefer === 'server' ? local : server);
  if (!prefer) {
    throw new BridgeError(
      'conflict',
      `${cause} Neither was changed.`,
      `Compare with ${kept}, then choose: \`jupyter-bridge sync ${asArgument(file)} --prefer local\`, or ` +
        '`--prefer server`.'
    );
  }
  return `${prefer === 'server' ? 'Your' : "The server's"} former version is kept in ${kept}`;
}
