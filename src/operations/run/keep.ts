/** Keeping a run in a throwaway kernel as a notebook, since nothing else stores its outputs. */

import path from 'node:path';
import { makeFolder, writeAtomically } from '../../client/fs/files';
import { loadNotebook, readAs } from '../../client/fs/notebooks';
import type { Server } from '../../client/servers/locate';
import { getRun } from '../../client/http/api';
import { cellJson } from '../../notebook/ipynb/cell';
import { withoutOurs } from '../../notebook/output-file';
import type { ExecuteRequest } from '../../protocol';
import { hasTag } from '../../script';
import type { Item } from '../convert/content';
import { notebookText, scriptMetadata } from '../convert/notebook';
import {
  destinationOf,
  type DestinationOptions,
  notebookMark,
  reportFormat
} from '../export/destination';
import { replayRun } from './follow';

type Options = DestinationOptions & Pick<ExecuteRequest, 'text' | 'args' | 'set'>;

/**
 * Call before the run, so that a bad destination costs no run and an edit during it changes
 * nothing. Gives what writes the notebook afterwards, and resolves to its path.
 */
export function keeper(file: string, options: Options) {
  const { text, args, set = {} } = options;
  const document = text === undefined ? loadNotebook(file) : readAs(text, file);
  const output = destinationOf(document, reportFormat({ ...options, to: 'ipynb' }), options);
  return async (server: Server, run: string): Promise<string> => {
    const { cells, outputs } = await replayRun(server, await getRun(server, run), file);
    const positions = new Map(cells.map(({ index }, at) => [index, at]));
    const items = document.content.map((cell, index): Item => {
      const at = positions.get(index) ?? -1;
      const fields = { outputs: outputs.of(at), execution_count: cells[at]?.execution_count };
      const json = cellJson(cell, { attachments: document.cells[index].json?.attachments }, fields);
      return { ...cell, stored: { ...cell, metadata: {}, json } };
    });
    // The parameters cell would otherwise claim that its defaults gave these outputs.
    const lines = Object.entries(set).map(([name, value]) =>
      `${name}=${value}`.replace(/^/gm, '# ')
    );
    const source = ['# Set for this run:', ...lines].join('\n');
    const after = items.findLastIndex(cell => hasTag(cell, 'parameters')) + 1;
    if (lines.length) items.splice(after, 0, { type: 'code', source, metadata: {} });
    const { jupytext, ...metadata } = withoutOurs(
      document.dialect ? scriptMetadata(document, document.metadata, true) : document.metadata
    );
    const mark = { ...notebookMark(items), args, set: lines.length ? set : undefined };
    makeFolder(path.dirname(output));
    writeAtomically(
      output,
      notebookText(items, { ...metadata, jupyter_bridge: mark }, undefined, 'incoming')
    );
    return output;
  };
}
