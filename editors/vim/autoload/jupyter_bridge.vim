vim9script
# The commands.

import autoload './jupyter_bridge/buffers.vim'
import autoload './jupyter_bridge/cells.vim'
import autoload './jupyter_bridge/handlers.vim'
import autoload './jupyter_bridge/messages.vim'
import autoload './jupyter_bridge/rpc.vim'
import autoload './jupyter_bridge/text.vim'

# The subcommands that the language server carries out.
const SERVED = {
  run: 'runCell',
  advance: 'runAndAdvance',
  selection: 'runSelection',
  above: 'runAbove',
  below: 'runBelow',
  all: 'runAll',
  stale: 'runStale',
  needed: 'runNeeded',
  interrupt: 'interrupt',
  restart: 'restart',
  shutdown: 'shutdown',
  show: 'showCell',
  mine: 'keepLocal',
  theirs: 'keepServer',
  open: 'open',
  rerun: 'restartAndRunAll',
  'insert-above': 'insertAbove',
  'insert-below': 'insertBelow',
  split: 'splitCell',
  merge: 'mergeCells',
  up: 'moveUp',
  down: 'moveDown',
  code: 'toCode',
  markdown: 'toMarkdown',
  raw: 'toRaw',
  clear: 'clearCell',
  'clear-all': 'clearAll',
  failed: 'goToFailed',
  running: 'goToRunning',
  variables: 'listVariables',
  view: 'viewVariable',
}
const OWN = ['next', 'previous', 'output', 'follow', 'status']

# Show a buffer to the language server, which decides whether it is a notebook. Returns why that
# cannot be done, if it cannot.
export def Consider(buffer: number): string
  if getbufvar(buffer, '&buftype') != '' || bufname(buffer) == ''
    return 'This buffer has no file. Save it first.'
  endif
  const command: list<string> = get(g:, 'jupyter_bridge_command', [Program(), 'lsp'])
  if !rpc.Start(command, handlers.All(), buffers.ForgetAll)
    return $'Cannot start {command[0]}. Run `jupyter-bridge setup vim`, or set g:jupyter_bridge_command.'
  endif
  buffers.Open(buffer)
  return ''
enddef

# `:JupyterBridge`. Alone it runs the cell, or the lines of its range.
export def Command(argument: string, ranged: number, first: number, last: number)
  const name = argument != '' ? argument : ranged > 0 ? 'selection' : 'run'
  if has_key(SERVED, name)
    Execute(SERVED[name], ranged > 0 ? text.Lines(first, last) : text.TakeRange())
  elseif name == 'next' || name == 'previous'
    cells.Jump(name == 'next' ? v:count1 : -v:count1)
  elseif name == 'output'
    messages.ShowOutput()
  elseif name == 'follow'
    g:jupyter_bridge_follow = !get(g:, 'jupyter_bridge_follow', true)
    messages.Say(g:jupyter_bridge_follow ? 'The page follows the cursor.' : 'The page stays put.')
  elseif name == 'status'
    const status = get(b:, 'jupyter_bridge_status', {})
    messages.Say(empty(status) ? 'This is not a notebook.' : $'{status.summary}: {status.detail}')
  else
    messages.Say($'No such command: {name}. Choose from {join(Complete("", "", 0), ", ")}.', 1)
  endif
enddef

export def Complete(lead: string, line: string, column: number): list<string>
  return sort(keys(SERVED) + OWN)->filter((_, name) => stridx(name, lead) == 0)
enddef

# For a status line. Empty unless the current buffer is a notebook.
export def Status(): string
  return exists('b:jupyter_bridge_status') ? $'Jupyter: {b:jupyter_bridge_status.summary}' : ''
enddef

# On PATH, else where `jupyter-bridge setup` was run from, else where uv and pipx put it. Not
# `exepath()`, which on Windows looks in the current folder first.
def Program(): string
  const name = has('win32') ? 'jupyter-bridge.exe' : 'jupyter-bridge'
  const record = ($XDG_DATA_HOME ?? expand('~/.local/share')) .. '/jupyter-bridge/program'
  const usual = expand('~/.local/bin/') .. name
  var places = split($PATH, has('win32') ? ';' : ':')
    ->filter((_, folder) => folder =~ '^\(/\|\a:[/\\]\)')
    ->map((_, folder) => $'{folder}/{name}')
  places += filereadable(record) ? readfile(record) : []
  return get(filter(places, (_, place) => executable(place) == 1), 0, usual)
enddef

def Execute(name: string, range: dict<any>)
  const problem = Consider(bufnr())
  if problem != ''
    messages.Say(problem, 1)
    return
  endif
  const place = {uri: buffers.Flush(bufnr()), range: range}
  rpc.Request('workspace/executeCommand', {command: $'jupyter-bridge.{name}', arguments: [place]})
enddef
