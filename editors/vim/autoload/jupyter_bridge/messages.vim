vim9script
# Messages, and the buffer that collects them and what cells print.

const MAX_LINES = 10000

var log = 0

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
    execute $'botright :10split | buffer {log} | :$ | wincmd p'
  endif
enddef

# `level` is LSP's: 1 for an error, 2 for a warning. More than a line would wait for a key.
export def Say(text: string, level = 3)
  Append(text .. "\n")
  const room = v:echospace - 1
  execute 'echohl' get(['ErrorMsg', 'WarningMsg'], level - 1, 'None')
  echomsg strdisplaywidth(text) > room ? matchstr(text, $'^.*\%<{room - 2}v') .. '...' : text
  echohl None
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
