vim9script
# What the language server asks of the editor.

import autoload './buffers.vim'
import autoload './cells.vim'
import autoload './messages.vim'
import autoload './rpc.vim'
import autoload './text.vim'

# The id of our quickfix list, and its items by URI.
var quickfix = 0
var errors: dict<list<dict<any>>>
var said = ''

export def All(): dict<func>
  return {
    'jupyter-bridge/status': OnStatus,
    'jupyter-bridge/unmodified': OnUnmodified,
    'jupyter-bridge/input': OnInput,
    'jupyter-bridge/output': OnOutput,
    'jupyter-bridge/dismiss': (params) => messages.Dismiss(params.message),
    '$/progress': (params) => messages.Progress(params.token, params.value),
    'textDocument/publishDiagnostics': OnDiagnostics,
    'workspace/applyEdit': OnEdit,
    'window/showDocument': OnShow,
    'window/showMessage': (params) => messages.Say(params.message, params.type),
  }
enddef

def OnOutput(params: dict<any>)
  messages.Append(params.text)
  if get(params, 'reveal', false)
    messages.ShowOutput()
  endif
enddef

def OnStatus(status: dict<any>)
  const buffer = buffers.Find(status)
  if buffer > 0
    cells.Update(buffer, status)
  endif
enddef

def OnEdit(params: dict<any>): dict<bool>
  const change = params.edit.documentChanges[0]
  const buffer = buffers.Find(change.textDocument)
  if buffer == 0 || !getbufvar(buffer, '&modifiable')
    return {applied: false}
  endif
  text.Apply(buffer, change.edits)
  buffers.Flush(buffer)
  return {applied: true}
enddef

# Reading the same text again is the one way to tell Vim that the file's change was seen.
def OnUnmodified(document: dict<any>)
  const buffer = buffers.Find(document)
  if buffer > 0
    const autoread = &g:autoread
    setbufvar(buffer, '&modified', false)
    &g:autoread = true
    silent! execute 'checktime' buffer
    &g:autoread = autoread
  endif
enddef

def OnShow(params: dict<any>): dict<bool>
  const buffer = buffers.Find(params) ?? bufadd(text.Path(params.uri))
  if bufwinid(buffer) < 0
    setbufvar(buffer, '&buflisted', true)
    execute 'hide buffer' buffer
  endif
  const window = buffer == bufnr() ? win_getid() : bufwinid(buffer)
  win_execute(window, $'call cursor({params.selection.start.line + 1}, 1)')
  return {success: window > 0}
enddef

def OnInput(params: dict<any>)
  timer_start(0, (_) => Ask(params))
enddef

def Ask(params: dict<any>)
  var value: any = null
  try
    value = params.password ? inputsecret(params.prompt) : input(params.prompt)
  finally
    rpc.Notify('jupyter-bridge/answer', {run: params.run, value: value})
  endtry
enddef

def OnDiagnostics(params: dict<any>)
  const buffer = buffers.Find(params)
  const known = get(errors, params.uri, [])->mapnew((_, item) => item.text)
  var items: list<dict<any>>
  for diagnostic in buffer > 0 ? params.diagnostics : []
    add(items, Item(buffer, diagnostic.range, diagnostic.message, 'E'))
    for related in diagnostic.relatedInformation
      const holder = buffers.Find(related.location) ?? bufadd(text.Path(related.location.uri))
      add(items, Item(holder, related.location.range, related.message, 'I'))
    endfor
  endfor
  errors[params.uri] = items
  # An error that has only moved neither speaks up nor takes the place of another list.
  const news = copy(items)->filter((_, item) => item.type == 'E' && index(known, item.text) < 0)
  if !empty(news) && (quickfix == 0 || getqflist({id: 0}).id != quickfix)
    setqflist([], 'r', {id: quickfix == 0 ? -1 : quickfix, items: []})
    setqflist([], ' ', {title: 'Jupyter Bridge', nr: '$'})
    quickfix = getqflist({id: 0}).id
  endif
  if quickfix > 0
    setqflist([], 'r', {id: quickfix, items: flattennew(values(errors))})
  endif
  if !empty(news)
    said = $'Line {news[0].lnum}: {split(news[0].text, "\n")[0]}'
    messages.Say(said, 1)
  elseif empty(items)
    messages.Dismiss(said)
  endif
enddef

def Item(buffer: number, range: dict<any>, message: string, type: string): dict<any>
  const line = range.start.line + 1
  const column = text.Bytes(get(getbufline(buffer, line), 0, ''), range.start.character) + 1
  return {bufnr: buffer, lnum: line, col: column, text: message, type: type}
enddef
