import { errorInfo } from '../protocol';

/** Reports that must reach the server, held in order while the notebook is not attached. */
export class Outbox {
  private held: (() => Promise<unknown>)[] = [];
  private open = false;

  send(report: () => Promise<unknown>): void {
    if (!this.open) {
      this.held.push(report);
      return;
    }
    report().catch((error: unknown) => {
      if (errorInfo(error).code === 'no_server') this.held.push(report);
    });
  }

  resume(): void {
    this.open = true;
    for (const report of this.held.splice(0)) this.send(report);
  }

  pause(): void {
    this.open = false;
  }
}
