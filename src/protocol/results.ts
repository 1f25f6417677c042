/** A notebook's archive: every result that the server keeps for it, and which are current. */

import type { PathRequest } from './api';
import type { ErrorInfo } from './errors';

/** What a cell gave, without the outputs themselves. */
export interface ResultInfo {
  /**
   * For a run's result, the id of its execute request.
   * @schema {"description": "1 to 256 characters", "minLength": 1, "maxLength": 256}
   */
  id: string;
  /** Shared by the results of one cell, through all its edits. */
  lineage: string;
  /** A result that is not of code holds attachments. */
  type: 'code' | 'markdown' | 'raw';
  source: string;
  name?: string | null;
  /** Where the cell stood, which tells cells of the same source apart. */
  index?: number | null;
  execution_count: number | null;
  trusted?: boolean;
  /** It has nothing to show, and hides the earlier results of its source. */
  cleared?: boolean;
  /** Its run ended before the cell could start. */
  aborted?: boolean;
  /** The display id of each output that has one, by the output's index. */
  displays?: Record<string, string>;
  /** What the execution read, as the notebook's `ledger` had it. */
  entry?: unknown;
  /** When its run was recorded. The server sets this field and those below. */
  ran?: string;
  /** Results are in the order of this: when the cell ended, or else when the result came. */
  time?: string;
  started?: string;
  ended?: string;
  /** It has an error among its outputs. */
  failed?: boolean;
  /** In bytes. */
  size?: number;
  /** Some output is left out, and a line in its place says so. */
  cut?: boolean;
}

/** As nbformat has them: a text may be a list of lines. */
export interface ResultContent {
  /** @schema {"items": {}} */
  outputs?: unknown[];
  attachments?: unknown;
}

export interface Archive {
  /**
   * The current cells in nbformat, each with the id of a `result` in place of outputs. One whose
   * source is not saved has, as `saved`, the SHA-256 of the source that the script has for it.
   */
  notebook: unknown;
  /** Oldest first. */
  results: ResultInfo[];
  /** Goes up whenever something other than a host has changed the current cells. */
  epoch: number;
  /** What could not be stored, or was set aside. */
  problems: ErrorInfo[];
}

/** The reply to `GET results`; null if the server has no result of the notebook. */
export interface ResultsReply {
  archive: Archive | null;
  /** By id: of the current results, those with displays, and others up to `inline` bytes. */
  contents: Record<string, ResultContent>;
}

/** The body of `POST results`. */
export interface ResultsRequest extends PathRequest {
  /** Results to add, all taken as `cleared`. */
  cleared: ResultInfo[];
}
