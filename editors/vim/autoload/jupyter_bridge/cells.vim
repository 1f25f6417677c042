vim9script
# The cells that the language server reports: their states, and moving between them.

const TYPES = ['JupyterBridgeState', 'JupyterBridgeStale', 'JupyterBridgeFailed', 'JupyterBridgeOutput']
const HAS_LABELS = has('textprop') && has('patch-9.0.0200')
const KEYS = {
  j: 'run',
  n: 'advance',
  l: 'selection',
  a: 'above',
  b: 'below',
  A: 'all',
  s: 'stale',
  i: 'interrupt',
  R: 'restart',
  o: 'open',
  O: 'insert-above',
  c: 'insert-below',
  '-': 'split',
  M: 'merge',
  K: 'up',
  J: 'down',
  f: 'failed',
  v: 'variables',
  V: 'view',
}

if HAS_LABELS
  for name in TYPES
    prop_type_add(name, {highlight: name})
  endfor
endif

export def Update(buffer: number, status: dict<any>)
  Forget(buffer)
  setbufvar(buffer, 'jupyter_bridge_status', status)
  if HAS_LABELS && get(g:, 'jupyter_bridge_states', true)
    for cell in status.cells->copy()->filter((_, cell) => has_key(cell, 'label'))
      const type = TYPES[cell.state == 'failed' ? 2 : cell.stale ? 1 : 0]
      const label = {bufnr: buffer, type: type, text: '  ' .. cell.label, text_align: 'after'}
      prop_add(cell.start + 1, 0, label)
    endfor
  endif
  if HAS_LABELS && get(g:, 'jupyter_bridge_outputs', true)
    for cell in status.cells->copy()->filter((_, cell) => has_key(cell, 'output'))
      const text = '  → ' .. cell.output.text
      prop_add(cell.output.line + 1, 0, {bufnr: buffer, type: TYPES[3], text: text, text_align: 'after'})
    endfor
  endif
  if get(g:, 'jupyter_bridge_keys', false)
    AddKeysTo(buffer)
  endif
  redrawstatus!
enddef

export def Forget(buffer: number)
  var variables = getbufvar(buffer, '', {})
  if has_key(variables, 'jupyter_bridge_status')
    remove(variables, 'jupyter_bridge_status')
    if HAS_LABELS && bufloaded(buffer)
      prop_remove({bufnr: buffer, types: TYPES, all: true})
    endif
  endif
enddef

# Move to the marker that is `count` ahead, or back if it is negative.
export def Jump(count: number)
  const here = line('.')
  var starts = get(b:, 'jupyter_bridge_status', {cells: []}).cells
    ->mapnew((_, cell) => cell.start + 1)
    ->filter((_, start) => (start - here) * count > 0)
  if !empty(starts)
    normal! m'
    const steps = min([abs(count), len(starts)])
    cursor(starts[count > 0 ? steps - 1 : -steps], 1)
  endif
enddef

# A buffer's own keys can be set only while it is the current one.
def AddKeysTo(buffer: number)
  if getbufvar(buffer, 'jupyter_bridge_has_keys', false)
    return
  endif
  setbufvar(buffer, 'jupyter_bridge_has_keys', true)
  if buffer == bufnr()
    AddKeys()
  else
    execute $'autocmd BufEnter <buffer={buffer}> ++once AddKeys()'
  endif
enddef

def AddKeys()
  for [key, name] in items(KEYS)
    execute $'nnoremap <buffer> <Leader>j{key} <Cmd>JupyterBridge {name}<CR>'
  endfor
  xnoremap <buffer> <Leader>jj <Cmd>JupyterBridge selection<CR>
  nnoremap <buffer> <S-CR> <Cmd>JupyterBridge advance<CR>
  noremap <buffer> ]j <Cmd>JupyterBridge next<CR>
  noremap <buffer> [j <Cmd>JupyterBridge previous<CR>
enddef
