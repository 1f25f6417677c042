import type { ISharedNotebook } from '@jupyter/ydoc';
import { apply, diff, knownCells, matchCells, type Version } from '../../reconcile';
import { until } from '../wait';
import type { SharedModel } from './model';
import type { CellModel } from './replica';

/** jupyter-collaboration looks at the file once a second. */
const RELOAD_WAIT_MS = 3000;

/**
 * Stands between the journal and an `.ipynb` that jupyter-collaboration shares. That extension
 * carries edits between tabs and in from the file, so doing it too would double them. Only a
 * client's text is written to the model, and only by the host that answers the client.
 */
export class CollaborativeModel implements CellModel {
  private version: Version;
  private readonly bases = new Map<string, Version>();

  constructor(
    private readonly model: SharedModel,
    private readonly shared: ISharedNotebook
  ) {
    this.version = model.read();
  }

  read(): Version {
    return this.version;
  }

  write(version: Version): void {
    this.version = version;
  }

  rekey(keys: ReadonlyMap<string, string>): void {
    this.model.rekey(keys);
  }

  /** Merge a client's text into the model. */
  merge(client: string, version: Version, file: Version): void {
    const change = diff(this.bases.get(client) ?? file, version);
    this.bases.set(client, version);
    this.model.write(apply(this.model.read(), change, 'theirs').version);
  }

  /** The keys in the model of a version's cells, since a reload may have given them new ids. */
  keysOf(version: Version): string[] {
    const [shown, cells] = [this.model.read(), version].map(knownCells);
    return matchCells(shown, cells).map((from, at) => (shown[from] ?? cells[at]).id!);
  }

  /** Give the model time to catch up with the file. Newer typing can keep it different. */
  async catchUp(file: Version): Promise<void> {
    const sources = (version: Version): string =>
      JSON.stringify(Array.from(version.values(), cell => cell.source));
    const wanted = sources(file);
    await until(this.shared.changed, () => sources(this.model.read()) === wanted, RELOAD_WAIT_MS);
  }
}
