/** What has run in a notebook's kernel, and what that has left in its namespace. */

import { type CellFiles, type Run, secondsTaken } from '../protocol';
import { isRecord, type Language } from '../script';
import type { Routine } from './actions';
import { type Analysis, analyze, digest } from './analyze';
import { effectsOf, type Precedent } from './effects';
import { Namespace } from './namespace';

/** A cell's last execution. */
export interface Entry extends Precedent {
  /** As in `Analysis`. The first release stored only `code`. */
  readonly code: string;
  readonly normalized?: string;
  readonly process: string | null;
  readonly failed: boolean;
  readonly seconds?: number;
  readonly files?: CellFiles;
  /** It came back with an earlier result, and the kernel may have run other code since. */
  readonly revived?: boolean;
}

type Hashes = Pick<Analysis, 'code' | 'normalized'>;

export function isSameCode(entry: Entry, { code, normalized }: Hashes): boolean {
  return entry.code === code || entry.normalized === normalized;
}

/** The entry, if it is of a successful execution of this code. */
export function asPrecedent(entry: Entry | undefined, cell: Hashes): Entry | undefined {
  return entry && !entry.failed && isSameCode(entry, cell) ? entry : undefined;
}

/** The files that were read, each as a stamp, a space and a path. */
export function usesOf({ files }: Pick<Entry, 'files'> = {}): string[] {
  return Object.entries(files?.read ?? {}).map(([path, stamp]) => `${stamp} ${path}`);
}

/** As `Execution.files`. The time in a large file's stamp is no part of its content. */
export function filesToken(entry: Pick<Entry, 'files'> | undefined): string {
  return usesOf(entry)
    .map(use => use.replace(/@\d+/, ''))
    .join();
}

/** Routines are shared among many names, so they are stored once and referred to by position. */
export interface StoredHistory {
  process: string | null;
  last: string;
  cells: Record<string, Entry>;
  names: Record<string, { token: string; objects: readonly string[]; routines: readonly number[] }>;
  routines: Routine[];
}

type RunHead = Pick<Run, 'created' | 'process' | 'cells'>;

export class ExecutionHistory {
  /** The kernel process that `scope` describes. */
  process: string | null = null;
  scope = new Namespace();
  /** By whatever the holder calls its cells. */
  entries = new Map<string, Entry>();
  /** Names the last execution taken in. Such names sort by time, so a replay is taken in once. */
  last = '';
  /** Those of `uses` whose file has changed since, as far as the holder has found out. */
  changed: ReadonlySet<string> = new Set();

  /** `rename` gives a stored cell's present key. Anything but a history gives an empty one. */
  static from(stored: unknown, rename: (id: string) => string | undefined): ExecutionHistory {
    const history = new ExecutionHistory();
    try {
      const { process, last, cells, names, ...rest } = stored as StoredHistory;
      const routines = rest.routines.map(each => ({ ...each, actions: [...each.actions] }));
      for (const [name, binding] of Object.entries(names)) {
        history.scope.set(name, {
          token: binding.token,
          objects: [...binding.objects],
          routines: binding.routines.flatMap(at => routines[at] ?? [])
        });
      }
      for (const [id, entry] of Object.entries(cells)) {
        const key = rename(id);
        if (key !== undefined) history.entries.set(key, { ...entry, reads: { ...entry.reads } });
      }
      return Object.assign(history, { process, last: String(last) });
    } catch {
      return new ExecutionHistory();
    }
  }

  store(rename: (key: string) => string | undefined): StoredHistory {
    const routines = new Map<string, number>();
    const place = (routine: Routine): number => {
      const text = JSON.stringify(routine);
      return routines.get(text) ?? routines.set(text, routines.size).size - 1;
    };
    const names = Array.from(this.scope, ([name, binding]) => {
      return [name, { ...binding, routines: [...new Set(binding.routines.map(place))] }] as const;
    });
    const cells = Array.from(this.entries, ([key, entry]) => [rename(key), entry] as const);
    return {
      process: this.process,
      last: this.last,
      cells: Object.fromEntries(cells.filter(([id]) => id !== undefined)),
      names: Object.fromEntries(names),
      routines: Array.from(routines.keys(), text => JSON.parse(text) as Routine)
    };
  }

  uses(): string[] {
    return [...new Set([...this.entries.values()].flatMap(usesOf))].sort();
  }

  copy(): ExecutionHistory {
    const [scope, entries] = [new Namespace(this.scope), new Map(this.entries)];
    return Object.assign(new ExecutionHistory(), this, { scope, entries });
  }

  /** Whether some of this run's cells may be new to the history. */
  lacks({ created }: RunHead): boolean {
    return `${created} ~` > this.last;
  }

  /** The cell shows another result, of which `entry` is what `add` gave, if anything. */
  revive(key: string, entry: unknown): void {
    if (isRecord(entry) && isRecord(entry.reads))
      this.entries.set(key, { ...(entry as unknown as Entry), revived: true });
    else this.entries.delete(key);
  }

  /**
   * Take in a run's cell that has ended. `key` is undefined for code that is no cell. Gives the
   * entry if it is new or has changed.
   */
  add(run: RunHead, position: number, key?: string, language?: Language): Entry | undefined {
    const cell = run.cells[position];
    const mark = `${run.created} ${String(position).padStart(5, '0')}`;
    const id = digest(mark);
    const failed = cell.status !== 'ok';
    if (mark <= this.last) {
      // The kernel's reply can correct a status.
      const entry = this.entries.get(key ?? '');
      if (entry?.id !== id || !failed || entry.failed) return undefined;
      return this.entries.set(key!, { ...entry, failed }).get(key!);
    }
    this.last = mark;
    const previous = this.entries.get(key ?? '');
    // Queueing a cell clears its output, even if it never starts.
    if (key !== undefined) this.entries.delete(key);
    if (!cell.msg_id || (cell.status === 'aborted' && !cell.started)) return undefined;

    const process = run.process ?? null;
    if (process !== this.process) this.scope = new Namespace();
    this.process = process;
    // With other values it is other code, which is not what the script says.
    const set = Object.entries(cell.set ?? {}).map(
      ([n, text]) => `\n${n} = ${JSON.stringify(text)}`
    );
    const { code, normalized, steps } = analyze(cell.source + set.join(''), language);
    const files = filesToken(cell);
    const precedent = asPrecedent(files === filesToken(previous) ? previous : undefined, {
      code,
      normalized
    });
    const { name, deps = [], orphans } = cell;
    const { reads, writes } = effectsOf(
      { id, steps, name, deps, orphans, precedent, files },
      this.scope
    );
    for (const [name, binding] of writes) {
      // How far it got is unknown, so nothing that it touched equals anything else.
      const objects = [...binding.objects, ...(this.scope.get(name)?.objects ?? [])];
      this.scope.set(name, failed ? { ...binding, token: `${id}!`, objects } : binding);
    }
    const tokens = [...reads].flatMap(([name, read]) => (read ? [[name, read.token]] : []));
    const made = [...writes].flatMap(([name, { token }]) => (token === id ? [] : [[name, token]]));
    const entry: Entry = {
      id,
      code,
      normalized,
      reads: Object.fromEntries(tokens),
      constants: Object.fromEntries(made),
      process,
      failed,
      seconds: secondsTaken(cell),
      files: cell.files
    };
    if (key !== undefined) this.entries.set(key, entry);
    return entry;
  }
}
