vim9script
# Telling the language server what the buffers hold.

import autoload './cells.vim'
import autoload './rpc.vim'
import autoload './text.vim'

const TYPING_MS = 20

# By buffer number: its `uri`, the `version` last sent, its `listener` and the cursor's `line`.
var documents: dict<dict<any>>
var timer = 0

export def Open(buffer: number)
  const uri = text.Uri(buffer)
  if get(documents, buffer, {uri: ''}).uri == uri
    Later()
    return
  endif
  Close(buffer)
  const version = getbufvar(buffer, 'changedtick')
  const listener = listener_add((..._) => Later(), buffer)
  documents[buffer] = {uri: uri, version: version, listener: listener, line: 0}
  const language = getbufvar(buffer, '&filetype')
  const document = {uri: uri, languageId: language, version: version, text: text.Whole(buffer)}
  rpc.Notify('textDocument/didOpen', {textDocument: document})
  augroup jupyter_bridge_buffers
    execute $'autocmd TextChanged,TextChangedI <buffer={buffer}> Later()'
    execute $'autocmd CursorMoved,CursorMovedI <buffer={buffer}> Follow({buffer})'
    execute $'autocmd BufWritePost <buffer={buffer}> Saved({buffer})'
    execute $'autocmd BufUnload <buffer={buffer}> Close({buffer})'
  augroup END
enddef

# Send the text if it has changed. Returns the buffer's URI.
export def Flush(buffer: number): string
  var document = documents[buffer]
  const version = getbufvar(buffer, 'changedtick')
  if version != document.version
    document.version = version
    rpc.Notify('textDocument/didChange', {
      textDocument: {uri: document.uri, version: version},
      contentChanges: [{text: text.Whole(buffer)}],
    })
  endif
  return document.uri
enddef

# The buffer of a document; 0 if it is closed, or has changed since the `version` that is named.
export def Find(document: dict<any>): number
  for [key, known] in items(documents)
    if known.uri == document.uri
      const buffer = str2nr(key)
      Flush(buffer)
      return get(document, 'version', known.version) == known.version ? buffer : 0
    endif
  endfor
  return 0
enddef

export def ForgetAll()
  for key in keys(documents)
    Forget(str2nr(key))
  endfor
enddef

def Later()
  if timer == 0
    timer = timer_start(TYPING_MS, (_) => FlushAll())
  endif
enddef

def FlushAll()
  timer = 0
  for key in keys(documents)
    Flush(str2nr(key))
  endfor
enddef

def Follow(buffer: number)
  if exists('b:jupyter_bridge_status') && documents[buffer].line != line('.')
    documents[buffer].line = line('.')
    rpc.Notify('jupyter-bridge/cursor', {
      textDocument: {uri: Flush(buffer)},
      position: {line: line('.') - 1, character: 0},
      follow: !!get(g:, 'jupyter_bridge_follow', true),
    })
  endif
enddef

def Saved(buffer: number)
  # `:write OTHER` leaves the buffer modified.
  if !getbufvar(buffer, '&modified')
    rpc.Notify('textDocument/didSave', {textDocument: {uri: Flush(buffer)}})
  endif
enddef

def Close(buffer: number)
  if has_key(documents, buffer)
    rpc.Notify('textDocument/didClose', {textDocument: {uri: documents[buffer].uri}})
    Forget(buffer)
  endif
enddef

def Forget(buffer: number)
  listener_remove(remove(documents, buffer).listener)
  execute $'autocmd! jupyter_bridge_buffers * <buffer={buffer}>'
  cells.Forget(buffer)
enddef
