/** Real editors with no screen. Each connects back, and evaluates one expression a line. */

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

const VIM_COMMON = `
set nocompatible noswapfile nomore
let mapleader = ','
filetype plugin on
function Answer(line)
  try
    return json_encode({'value': eval(a:line)}) .. "\\n"
  catch
    return json_encode({'error': v:exception}) .. "\\n"
  endtry
endfunction`;

const VIM_ACTIONS = {
  keys: keys => `feedkeys(${JSON.stringify(keys).replace(/<(Esc|CR)>/g, '\\<$1>')}, 't')`,
  text: `join(getline(1, '$'), "\\n") .. "\\n"`,
  line: `line('.')`,
  file: `expand('%:t')`,
  output: `join(flatten(map(filter(getbufinfo(), 'empty(v:val.name)'), {_, b -> getbufline(b.bufnr, 1, '$')})), "\\n")`,
  modified: `&modified ? v:true : v:false`,
  complaints: `v:errmsg =~# 'E\\d\\+:' ? v:errmsg : ''`
};

const KINDS = {
  Neovim: {
    ...VIM_ACTIONS,
    program: process.env.BRIDGE_TEST_NVIM || 'nvim',
    args: (init, file) => ['--headless', '-i', 'NONE', '-u', init, '--', file],
    init: port => `${VIM_COMMON}
lua require('jupyter-bridge').setup({ keys = true })
let s:OnData = {id, lines, _ -> map(filter(lines, 'len(v:val)'), 'chansend(id, Answer(v:val))')}
autocmd VimEnter * call sockconnect('tcp', '127.0.0.1:${port}', {'on_data': s:OnData})`,
    folder: 'nvim',
    status: `luaeval("require('jupyter-bridge').status()")`,
    errors: `luaeval("vim.tbl_map(function(d) return { d.lnum + 1, d.message } end, vim.diagnostic.get(0))")`,
    beside: `map(nvim_buf_get_extmarks(0, nvim_get_namespaces()['jupyter-bridge-outputs'], 0, -1, {}), 'v:val[1] + 1')`,
    labels: `map(nvim_buf_get_extmarks(0, nvim_get_namespaces()['jupyter-bridge'], 0, -1, {'details': v:true}), {_, mark -> trim(get(mark[3], 'virt_text', [['']])[0][0])})`
  },
  Vim: {
    ...VIM_ACTIONS,
    program: 'vim',
    args: (init, file) => ['--not-a-term', '-i', 'NONE', '-u', init, '--', file],
    init: port => `set encoding=utf-8 ${VIM_COMMON}
let g:jupyter_bridge_keys = 1
let s:options = {'mode': 'nl', 'waittime': 9000, 'callback': {id, line -> ch_sendraw(id, Answer(line))}}
autocmd VimEnter * let g:test = ch_open('127.0.0.1:${port}', s:options)`,
    folder: 'vim',
    status: 'jupyter_bridge#Status()',
    errors: `map(filter(getqflist(), {_, e -> e.type == 'E' && e.bufnr == bufnr()}), {_, e -> [e.lnum, e.text]})`,
    beside: `map(prop_list(1, {'end_lnum': -1, 'types': ['JupyterBridgeOutput']}), 'v:val.lnum')`,
    labels: `map(prop_list(1, {'end_lnum': -1}), {_, prop -> prop.type})`
  },
  Emacs: {
    program: 'emacs',
    args: (init, file) => ['-Q', '--batch', '-l', init, file],
    init: (port, lines) => `;; -*- lexical-binding: t -*-
${lines.join('\n')}
(require 'json)
(setq make-backup-files nil python-indent-guess-indent-offset nil)
(transient-mark-mode 1)
(let ((buffer (find-file (pop command-line-args-left))) (unread ""))
  (let ((test (make-network-process
               :name "test" :host "127.0.0.1" :service ${port} :coding 'utf-8-unix
               :filter (lambda (_ text) (setq unread (concat unread text))))))
    (while (process-live-p test)
      (accept-process-output nil 0.02)
      (when (string-suffix-p "\\n" unread)
        (when (buffer-live-p buffer) (switch-to-buffer buffer))
        (let ((reply (condition-case failure
                         (list :value (eval (read (prog1 unread (setq unread ""))) t))
                       (error (list :error (error-message-string failure))))))
          (process-send-string test (concat (json-encode reply) "\\n")))))))`,
    folder: 'emacs',
    keys: keys => `(execute-kbd-macro (kbd ${JSON.stringify(keys)}))`,
    text: '(buffer-string)',
    line: '(line-number-at-pos)',
    file: '(buffer-name (window-buffer))',
    output: '(with-current-buffer "*jupyter-bridge output*" (buffer-string))',
    modified: '(if (buffer-modified-p) t :json-false)',
    complaints: '""',
    status: '(jupyter-bridge--lighter)',
    // As `next-error` reads them.
    errors: `(with-current-buffer (get-buffer-create "*jupyter-bridge errors*") (save-excursion
      (goto-char (point-min))
      (let (found) (while (ignore-errors (compilation-next-error 1))
        (let ((place (compilation--message->loc (get-text-property (point) 'compilation-message))))
          (when (file-exists-p (caar (compilation--loc->file-struct place)))
            (push (vector (compilation--loc->line place)
                          (buffer-substring (search-forward ": ") (line-end-position))) found))))
        (vconcat (reverse found)))))`,
    beside: `(vconcat (mapcar (lambda (o) (line-number-at-pos (overlay-start o))) (seq-filter (lambda (o) (overlay-get o 'jupyter-bridge-output)) (overlays-in (point-min) (point-max)))))`,
    labels: `(vconcat (mapcar (lambda (o) (string-trim (or (overlay-get o 'after-string) ""))) jupyter-bridge--overlays))`
  }
};

export class Editor {
  log = '';
  child;
  private kind;
  private socket;
  private replies;
  /** Rejects when the editor has ended, with all that it said. */
  private ended;

  constructor(public name: keyof typeof KINDS) {
    this.kind = KINDS[name];
  }

  async start(project, name) {
    const listener = createServer().listen(0, '127.0.0.1');
    await once(listener, 'listening');
    const { home } = project.server;
    const init = join(home, `init-${this.name}.${this.name === 'Emacs' ? 'el' : 'vim'}`);
    const folders = ['CACHE', 'CONFIG', 'DATA', 'STATE'].map(kind => [`XDG_${kind}_HOME`, home]);
    const env = {
      ...project.server.env,
      ...Object.fromEntries(folders),
      LC_ALL: 'C.UTF-8',
      TERM: 'vt100',
      HOME: home,
      // As from a desktop's launcher: the command is not on it.
      PATH: '/usr/bin:/bin'
    };
    const command = project.server.executable('jupyter-bridge');
    const setup = JSON.parse(
      execFileSync(command, ['setup', this.kind.folder, '--json'], { env }).toString()
    );
    fs.writeFileSync(init, this.kind.init(listener.address().port, setup.lines));
    const args = this.kind.args(init, project.file(name));
    this.child = spawn(this.kind.program, args, { cwd: project.file('.'), env });
    this.child.stdout.resume();
    this.child.stderr.on('data', data => (this.log += data));
    this.ended = once(this.child, 'close').then(([status, signal]) => {
      throw new Error(`${this.name} ended with ${status ?? signal}: ${this.log}`);
    });
    [this.socket] = await Promise.race([once(listener, 'connection'), this.ended]).finally(() =>
      listener.close()
    );
    const lines = createInterface({ input: this.socket }).on('error', () => {});
    this.replies = lines[Symbol.asyncIterator]();
    return this;
  }

  async evaluate(expression) {
    this.socket.write(`${expression.replace(/\n\s*/g, ' ')}\n`);
    const reply = await this.replies.next().catch(() => ({}));
    const { value, error } = JSON.parse(reply.value ?? (await this.ended));
    if (error !== undefined) throw new Error(`${this.name}: ${error}`);
    return value;
  }

  /** Press the keys of Vim and Neovim, or else those of Emacs. */
  press(vim, emacs) {
    return this.evaluate(this.kind.keys(this.name === 'Emacs' ? emacs : vim));
  }

  get(what: keyof typeof KINDS.Vim) {
    return this.evaluate(this.kind[what]);
  }

  /** Leave without saving. */
  async quit() {
    const exited = once(this.child, 'exit');
    this.socket.write(`${this.name === 'Emacs' ? '(kill-emacs)' : this.kind.keys(':qa!<CR>')}\n`);
    await exited;
  }
}
