/** An editor that knows nothing but LSP, on the installed command. */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { TextDocument } from 'vscode-languageserver-textdocument';

export const CAPABLE = {
  workspace: {
    applyEdit: true,
    workspaceEdit: { documentChanges: true },
    codeLens: { refreshSupport: true }
  },
  window: { workDoneProgress: true, showDocument: { support: true } },
  textDocument: {
    codeAction: { codeActionLiteralSupport: { codeActionKind: { valueSet: [] } } },
    documentSymbol: { hierarchicalDocumentSymbolSupport: true },
    hover: { contentFormat: ['markdown'] }
  }
};

export async function eventually(check) {
  const deadline = performance.now() + 45_000;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > deadline) throw error;
      await sleep(25);
    }
  }
}

export class Client {
  child;
  exited;
  capabilities;
  /** The server's requests and notifications. */
  received: { method; params }[] = [];
  /** Whatever was on standard output and is not a message. */
  unread = Buffer.alloc(0);
  /** Called before an edit from the server is checked and applied. */
  beforeEdit = () => {};
  private documents = new Map<string, Document>();
  private replies = new Map<number, (message) => void>();

  constructor(program, options, ...flags) {
    this.child = spawn(program, ['lsp', ...flags], { ...options, stdio: ['pipe', 'pipe', 2] });
    this.exited = once(this.child, 'close').then(([status]) => status);
    this.child.stdin.on('error', () => {});
    this.child.stdout.on('data', data => this.read(data));
  }

  async initialize(capabilities: object = CAPABLE, processId = process.pid) {
    const params = { processId, clientInfo: { name: 'Ed' }, capabilities };
    this.capabilities = (await this.request('initialize', params)).capabilities;
    this.notify('initialized', {});
    return this;
  }

  open(file, text = fs.readFileSync(file, 'utf8')) {
    const document = new Document(this, file, text);
    this.documents.set(document.uri, document);
    const { uri } = document;
    this.notify('textDocument/didOpen', {
      textDocument: { uri, languageId: 'python', version: 1, text }
    });
    return document;
  }

  notify(method, params?) {
    this.write({ method, params });
  }

  request(method, params?): Promise<any> {
    const id = this.replies.size + 1;
    this.write({ id, method, params });
    return new Promise((resolve, reject) =>
      this.replies.set(id, ({ result, error }) => (error ? reject(error) : resolve(result)))
    );
  }

  all(method) {
    return this.received.filter(message => message.method === method).map(({ params }) => params);
  }

  get messages() {
    return this.all('window/showMessage').map(({ message }) => message);
  }

  async quit() {
    await this.request('shutdown');
    this.notify('exit');
    return this.exited;
  }

  private write(message) {
    const body = JSON.stringify({ jsonrpc: '2.0', ...message });
    this.child.stdin.write(`Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
  }

  private read(data) {
    this.unread = Buffer.concat([this.unread, data]);
    for (;;) {
      const header = /^Content-Length: (\d+)\r\n\r\n/.exec(this.unread.toString('latin1', 0, 40));
      const end = header ? header[0].length + Number(header[1]) : Infinity;
      if (this.unread.length < end) return;
      const message = JSON.parse(this.unread.toString('utf8', header![0].length, end));
      this.unread = this.unread.subarray(end);
      const { id, method, params } = message;
      if (!method) {
        this.replies.get(id)!(message);
        continue;
      }
      this.received.push({ method, params });
      const result = method === 'workspace/applyEdit' ? this.applyEdit(params.edit) : null;
      if (id !== undefined) this.write({ id, result });
    }
  }

  private applyEdit({ documentChanges: [{ textDocument, edits }] }) {
    this.beforeEdit();
    const document = this.documents.get(textDocument.uri)!;
    const applied = document.model.version === textDocument.version;
    if (applied)
      document.change(edits.toReversed().map(e => ({ range: e.range, text: e.newText })));
    return { applied };
  }
}

export class Document {
  uri;
  model;

  constructor(
    private client: Client,
    public file,
    text
  ) {
    this.uri = pathToFileURL(file).href;
    this.model = TextDocument.create(this.uri, 'python', 1, text);
  }

  get text() {
    return this.model.getText();
  }

  /** Where the first `needle` lies. A `|` in it marks a cursor instead. */
  find(needle) {
    const plain = needle.replace('|', '');
    const at = this.text.indexOf(plain);
    if (at < 0) throw new Error(`No ${plain} in:\n${this.text}`);
    const cursor = needle.indexOf('|');
    const [from, to] = cursor < 0 ? [0, plain.length] : [cursor, cursor];
    return { start: this.model.positionAt(at + from), end: this.model.positionAt(at + to) };
  }

  change(contentChanges) {
    const version = this.model.version + 1;
    TextDocument.update(this.model, contentChanges, version);
    const textDocument = { uri: this.uri, version };
    this.client.notify('textDocument/didChange', { textDocument, contentChanges });
  }

  replace(needle, text) {
    this.change([{ range: this.find(needle), text }]);
  }

  set(text) {
    this.change([{ text }]);
  }

  save() {
    fs.writeFileSync(this.file, this.text);
    this.tell('textDocument/didSave');
  }

  close() {
    this.tell('textDocument/didClose');
  }

  tell(method, params = {}) {
    this.client.notify(method, { textDocument: { uri: this.uri }, ...params });
  }

  ask(feature, params = {}) {
    const textDocument = { uri: this.uri };
    return this.client.request(`textDocument/${feature}`, { textDocument, ...params });
  }

  at(feature, needle) {
    return this.ask(feature, { position: this.find(needle).start });
  }

  /** Choose a code action by its title, as a user would. */
  async choose(title, needle = '|') {
    const params = { range: this.find(needle), context: { diagnostics: [] } };
    const action = (await this.ask('codeAction', params)).find(other => other.title === title);
    return this.execute(typeof action.command === 'string' ? action : action.command);
  }

  execute({ command, arguments: args }) {
    if (!this.client.capabilities.executeCommandProvider.commands.includes(command)) {
      throw new Error(`${command} is not advertised`);
    }
    return this.client.request('workspace/executeCommand', { command, arguments: args });
  }

  /** The titles of each cell's lenses after "Run cell", with durations as `T`. */
  async lenses() {
    const lines = new Map();
    for (const { range, command } of await this.ask('codeLens')) {
      lines.set(range.start.line, [...(lines.get(range.start.line) ?? []), command.title]);
    }
    return [...lines.values()].map(titles =>
      titles
        .slice(1)
        .join(' | ')
        .replace(/· [\d.]+ m?s/, '· T')
    );
  }

  get diagnostics() {
    const published = this.client.all('textDocument/publishDiagnostics');
    return published.findLast(({ uri }) => uri === this.uri)?.diagnostics ?? [];
  }

  /** Each diagnostic as the text that it covers, and its message. */
  get errors() {
    return this.diagnostics.map(({ range, message }) => [this.model.getText(range), message]);
  }
}
