import * as vscode from 'vscode';
import { MessageType, type ShowMessageParams } from 'vscode-languageclient/node';

/** As long as VS Code shows its own. */
const INFO_MS = 10_000;

const PREFIXES: Partial<Record<MessageType, string>> = {
  [MessageType.Error]: 'Error: ',
  [MessageType.Warning]: 'Warning: '
};

/**
 * The server's messages. They are shown as finished progress, the only kind of notification that an
 * extension can close. Its button also makes VS Code show the whole text, not one line.
 */
export class Messages {
  /** By its text, what closes each message that shows. */
  private readonly shown = new Map<string, () => void>();

  constructor(private readonly output: vscode.OutputChannel) {}

  show({ type, message }: ShowMessageParams): void {
    const title = (PREFIXES[type] ?? '') + message;
    this.output.appendLine(title);
    this.dismiss(message);
    const timer = PREFIXES[type] ? undefined : setTimeout(() => this.dismiss(message), INFO_MS);
    const closed = new Promise<void>(resolve => this.shown.set(message, resolve));
    const options = { location: vscode.ProgressLocation.Notification, title, cancellable: true };
    void vscode.window.withProgress(options, (progress, token) => {
      progress.report({ increment: 100 });
      token.onCancellationRequested(() => this.dismiss(message));
      return closed.then(() => clearTimeout(timer));
    });
  }

  dismiss(message: string): void {
    this.shown.get(message)?.();
    this.shown.delete(message);
  }

  clear(): void {
    for (const message of this.shown.keys()) this.dismiss(message);
  }
}
