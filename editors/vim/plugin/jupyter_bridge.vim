if exists('g:loaded_jupyter_bridge') || v:version < 900 || !has('job') || !has('timers')
  finish
endif
let g:loaded_jupyter_bridge = 1

command! -nargs=? -range -complete=customlist,jupyter_bridge#Complete JupyterBridge
      \ call jupyter_bridge#Command(<q-args>, <range>, <line1>, <line2>)

augroup jupyter_bridge
  autocmd!
  autocmd FileType,BufReadPost,BufFilePost,BufWritePost * call s:Consider(str2nr(expand('<abuf>')))
augroup END

function s:Consider(buffer) abort
  if index(get(g:, 'jupyter_bridge_filetypes', ['python']), getbufvar(a:buffer, '&filetype')) >= 0
    call jupyter_bridge#Consider(a:buffer)
  endif
endfunction

highlight default link JupyterBridgeState NonText
highlight default link JupyterBridgeStale WarningMsg
highlight default link JupyterBridgeFailed ErrorMsg
