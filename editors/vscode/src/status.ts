import * as vscode from 'vscode';
import type { Connection, NotebookStatus } from '../../../src/lsp/extensions';

const ICONS: Record<Connection, string> = {
  no_server: 'debug-disconnect',
  closed: 'circle-large-outline',
  headless: 'server-process',
  page: 'notebook'
};

/** The status bar's item. It knows which documents are notebooks, and tells the key bindings. */
export class StatusItem {
  private readonly item = vscode.window.createStatusBarItem(vscode.StatusBarAlignment.Left);
  private readonly statuses = new Map<string, NotebookStatus>();
  private readonly listeners = [
    vscode.window.onDidChangeActiveTextEditor(() => this.draw()),
    vscode.workspace.onDidCloseTextDocument(({ uri }) => this.statuses.delete(uri.toString()))
  ];

  constructor(command: string) {
    this.item.name = 'Jupyter Bridge';
    this.item.command = command;
  }

  isNotebook({ uri }: vscode.TextDocument): boolean {
    return this.statuses.has(uri.toString());
  }

  update(status: NotebookStatus): void {
    this.statuses.set(status.uri, status);
    this.draw();
  }

  clear(): void {
    this.statuses.clear();
    this.draw();
  }

  dispose(): void {
    vscode.Disposable.from(this.item, ...this.listeners).dispose();
  }

  private draw(): void {
    const status = this.statuses.get(vscode.window.activeTextEditor?.document.uri.toString() ?? '');
    void vscode.commands.executeCommand('setContext', 'jupyterBridge.isNotebook', !!status);
    if (!status) return this.item.hide();
    const isBusy = status.cells.some(({ state }) => state === 'running');
    this.item.text = `$(${isBusy ? 'sync~spin' : ICONS[status.connection]}) Jupyter: ${status.summary}`;
    this.item.tooltip = status.detail;
    this.item.show();
  }
}
