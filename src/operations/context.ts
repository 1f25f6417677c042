/**
 * What all operations share. An operation is what a command does. It returns a typed result or
 * throws a `BridgeError`, and prints nothing: that is for the command line and the language server.
 */

import { BridgeError, type ErrorCode, type ErrorInfo } from '../protocol';

export interface Context {
  /** The URL of the server that the user named, if any. */
  server?: string;
  /** Ends any waiting. What was sent to a kernel goes on. */
  signal?: AbortSignal;
  /** Takes a remark on the way, which is no part of the result. */
  onNote?(this: void, text: string): void;
  /** Takes how far some lasting work has got. Each replaces the one before. */
  onProgress?(this: void, text: string): void;
}

/** Beyond the API's codes: how a run ended, if not well, and what a check found. */
export type FailureCode = ErrorCode | 'cell_error' | 'aborted' | 'out_of_step';

/** Why an operation failed that has a result all the same. */
export interface Failure extends Omit<ErrorInfo, 'code'> {
  code: FailureCode;
}

export function usage(message: string, hint: string): BridgeError {
  return new BridgeError('bad_request', message, hint);
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

/** Indexes as cell specs: `0:3`, `5`. */
export function asRanges(indexes: readonly number[]): string[] {
  const ranges: [from: number, to: number][] = [];
  for (const index of indexes) {
    const last = ranges.at(-1);
    if (last?.[1] === index) last[1]++;
    else ranges.push([index, index + 1]);
  }
  return ranges.map(([from, to]) => (to - from > 1 ? `${from}:${to}` : `${from}`));
}
