import type { ServerCalls } from '../rpc/client';

export interface UsedFilesOwner {
  readonly path: string;
  readonly server: ServerCalls;
  readonly attached: boolean;
  statesChanged(): void;
}

/** Which of the modules and files that cells have read are no longer as they were. */
export class UsedFiles {
  changed: ReadonlySet<string> = new Set();
  /** What the server is watching, as text. */
  private watched = '';
  private isDue = false;

  constructor(
    private readonly owner: UsedFilesOwner,
    private readonly uses: () => string[]
  ) {}

  /** The server has forgotten what it watched. */
  reset(): void {
    this.watched = '';
  }

  /** Call when the cells' files may be others. */
  watch(): void {
    if (this.isDue) return;
    this.isDue = true;
    queueMicrotask(() => {
      this.isDue = false;
      if (this.uses().join('\n') !== this.watched) void this.check();
    });
  }

  /** Look now, rather than at the server's next turn. */
  async check(): Promise<void> {
    const [{ server, path, attached }, uses] = [this.owner, this.uses()];
    if (!attached || !(uses.length || this.watched)) return;
    this.watched = uses.join('\n');
    // A server of the first release cannot tell, and one that is away is asked again.
    const reply = await server.call('files', { path, uses }).catch(() => null);
    if (reply) this.take(reply.changed);
  }

  take(changed: readonly string[]): void {
    if (changed.length === this.changed.size && changed.every(use => this.changed.has(use))) return;
    this.changed = new Set(changed);
    this.owner.statesChanged();
  }
}
