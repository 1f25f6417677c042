import { sizeText } from '../../protocol';

/** Says how far a transfer has got, if it lasts. */
export class Meter {
  private readonly total: number;
  private bytes = 0;
  private files = 0;
  private toldAt = performance.now();

  constructor(
    private readonly verb: string,
    private readonly sizes: readonly number[],
    private readonly tell?: (text: string) => void
  ) {
    this.total = sizes.reduce((sum, size) => sum + size, 0);
  }

  add(bytes: number, files = 0): void {
    this.bytes += bytes;
    this.files += files;
    // A module or two go up before many a run, and are not worth a line in its output.
    const isSlight = this.total < 100_000 && this.sizes.length < 20;
    if (isSlight || performance.now() - this.toldAt < 250) return;
    this.toldAt = performance.now();
    const count = this.sizes.length > 1 ? `${this.files} of ${this.sizes.length} files, ` : '';
    this.tell?.(`${this.verb}: ${count}${sizeText(this.bytes)} of ${sizeText(this.total)}`);
  }
}
