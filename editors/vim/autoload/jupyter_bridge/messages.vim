vim9script
# Messages, and the buffer that collects them and what cells print.

const MAX_LINES = 10000

const SHOWN_MS = 10000

var log = 0
# What the command line shows of ours, the popup with the whole of it, and each progress by token.
var shown = ''
var popup = 0
var works: dict<dict<string>>

# Add text that ends in a line break.
export def Append(text: string)
  const buffer = LogBuffer()
  setbufline(buffer, '$', split(text, "\n", true))
  const excess = getbufinfo(buffer)[0].linecount - MAX_LINES
  if excess > 0
    silent deletebufline(buffer, 1, excess)
  endif
  for window in win_findbuf(buffer)
    win_execute(window, 'normal! G')
  endfor
enddef

export def ShowOutput()
  if bufwinid(LogBuffer()) < 0
    execute 'botright :10split'
    execute 'buffer' log
    normal! G
    wincmd p
  endif
enddef

# `level` is LSP's: 1 for an error, 2 for a warning.
export def Say(text: string, level = 3)
  Append(text .. "\n")
  Dismiss(shown)
  shown = text
  if Fitted(text) != text && has('popupwin')
    const place = {pos: 'botright', line: &lines - &cmdheight - 1, col: &columns, maxwidth: 72}
    popup = popup_create(text, extend({border: [], time: SHOWN_MS, tabpage: -1}, place))
  endif
  execute 'echohl' get(['ErrorMsg', 'WarningMsg'], level - 1, 'None')
  echomsg Fitted(text)
  echohl None
enddef

# Take a message away, if it is still the one that shows.
export def Dismiss(text: string)
  if text == '' || text != shown
    return
  endif
  if popup > 0
    popup_close(popup)
  endif
  [shown, popup] = ['', 0]
  if mode() == 'n'
    echo ''
  endif
enddef

# Show lasting work on the command line. A message that comes meanwhile stays.
export def Progress(token: string, value: dict<any>)
  if value.kind == 'begin'
    works[token] = {title: value.title, text: shown}
  endif
  var work = works[token]
  if value.kind == 'end'
    Dismiss(remove(works, token).text)
  elseif mode() == 'n' && shown == work.text
    work.text = $'{work.title}: {value.message}'
    shown = work.text
    echo Fitted(shown)
  endif
enddef

# More than a line would wait for a key. The start goes, since the fix is at the end.
def Fitted(text: string): string
  const excess = strdisplaywidth(text) - v:echospace + 1
  return excess > 0 ? '...' .. matchstr(text, $'\%>{excess + 4}v.*') : text
enddef

def LogBuffer(): number
  if log == 0 || !bufloaded(log)
    log = bufadd('')
    for [option, value] in items({buftype: 'nofile', bufhidden: 'hide', swapfile: 0, undolevels: -1})
      setbufvar(log, '&' .. option, value)
    endfor
    silent bufload(log)
  endif
  return log
enddef
