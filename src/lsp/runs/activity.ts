import type { WorkDoneProgressServerReporter } from 'vscode-languageserver';
import type { Editor } from '../editor';

/** Work that ends sooner than this is not worth a flicker in the editor. */
const QUIET_MS = 400;

/** Work that the editor shows as progress, if it lasts. */
export class Activity {
  private readonly timer: NodeJS.Timeout;
  private reporter?: WorkDoneProgressServerReporter;
  private message = 'starting';
  private percentage = 0;
  private ended = false;

  constructor(editor: Editor, title: string, cancel?: () => void) {
    this.timer = setTimeout(async () => {
      const reporter = (this.reporter = await editor.createProgress());
      if (cancel) reporter?.token.onCancellationRequested(cancel);
      reporter?.begin(title, this.percentage, this.message, !!cancel);
      if (this.ended) reporter?.done();
    }, QUIET_MS);
  }

  report(message: string, percentage: number): void {
    [this.message, this.percentage] = [message, percentage];
    this.reporter?.report(percentage, message);
  }

  end(): void {
    this.ended = true;
    clearTimeout(this.timer);
    this.reporter?.done();
  }
}
