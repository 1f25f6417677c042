/** The entry point of the VS Code extension. */

import * as vscode from 'vscode';
import type { CommandName } from '../../../src/lsp/extensions';
import { contributes } from '../package.json';
import { Server } from './server';
import { StatusItem } from './status';

const PREFIX = 'jupyterBridge.';

let server: Server | undefined;

export function activate({ subscriptions }: vscode.ExtensionContext): void {
  const output = vscode.window.createOutputChannel('Jupyter Bridge Cells');
  const status = new StatusItem(`${PREFIX}showMenu`);
  const bridge = (server = new Server(status, output));

  const own: Record<string, () => unknown> = { showOutput: () => output.show(true), showMenu };
  for (const { command } of contributes.commands) {
    const name = command.slice(PREFIX.length);
    const run = own[name] ?? (() => bridge.execute(name as CommandName));
    subscriptions.push(vscode.commands.registerCommand(command, run));
  }
  subscriptions.push(
    output,
    status,
    vscode.window.onDidChangeTextEditorSelection(({ textEditor }) => {
      const follows = vscode.workspace.getConfiguration('jupyterBridge').get('followCursor', true);
      if (status.isNotebook(textEditor.document)) bridge.moved(textEditor, follows);
    }),
    vscode.workspace.onDidChangeConfiguration(async event => {
      if (event.affectsConfiguration(`${PREFIX}path`)) await bridge.restart();
    })
  );
  void bridge.start();
}

export async function deactivate(): Promise<void> {
  await server?.stop();
}

async function showMenu(): Promise<void> {
  const items = contributes.commands
    .filter(({ command }) => command !== `${PREFIX}showMenu`)
    .map(({ command, title }) => ({ label: title, command }));
  const chosen = await vscode.window.showQuickPick(items, { title: 'Jupyter Bridge' });
  if (chosen) await vscode.commands.executeCommand(chosen.command);
}
