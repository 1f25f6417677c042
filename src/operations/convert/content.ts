/** A document as `convert` carries it: what a script can hold, and what only a notebook can. */

import type { Notebook, NotebookCell } from '../../notebook/format';
import { contentMetadata, pageMetadata, withoutVolatile } from '../../notebook/metadata';
import { withoutOurs } from '../../notebook/output-file';
import { type Cell, type Metadata, trimSource } from '../../script';
import { archiveHere, placeCells, storedCell } from '../results/archive';

export interface Item extends Cell {
  readonly id?: string;
  /** The same cell in a notebook, with its outputs, attachments and the rest of its metadata. */
  readonly stored?: NotebookCell;
}

export interface Content {
  readonly items: readonly Item[];
  readonly metadata: Metadata;
}

/** The bookkeeping of Colab, Kaggle, editors and runners, which would only clutter a marker. */
const BOOKKEEPING =
  /^(?:id|colab|colab_type|outputId|executionInfo|_.*|application\/.*|pycharm|vscode|papermill|autoscroll|hidden|heading_collapsed|code_folding|lines_to_next_cell|lines_to_end_of_cell_marker|jupyter_bridge)$/;

export function contentToConvert(notebook: Notebook): Content {
  return notebook.format.holdsOutputs ? notebookContent(notebook) : scriptContent(notebook);
}

function scriptContent(script: Notebook): Content {
  const found = archiveHere(script);
  const stored = (found ? placeCells(found.archive, script.cells) : []).map((placed, at) =>
    storedCell(script.cells[at], placed, placed.result && found!.content(placed.result.id))
  );
  const store = found?.archive.notebook as Pick<Notebook, 'metadata'> | undefined;
  return {
    items: script.cells.map(({ type, source, metadata }, i) => ({
      type,
      source,
      metadata,
      stored: stored[i]
    })),
    metadata: { ...withoutOurs(store?.metadata ?? {}), ...script.metadata }
  };
}

export function notebookContent(notebook: Notebook): Content {
  return {
    items: notebook.cells.map(cell => ({
      id: cell.id,
      type: cell.type,
      source: trimSource(cell.source),
      metadata: markerMetadata(cell.metadata),
      stored: cell
    })),
    metadata: withoutOurs(notebook.metadata)
  };
}

function markerMetadata(metadata: Metadata): Metadata {
  const content = contentMetadata(metadata, {});
  const others = withoutVolatile(pageMetadata(metadata));
  return Object.fromEntries(
    Object.entries(metadata).filter(
      ([key]) =>
        Object.hasOwn(content, key) || (Object.hasOwn(others, key) && !BOOKKEEPING.test(key))
    )
  );
}
