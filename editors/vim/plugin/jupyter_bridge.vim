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
  let usual = ['python', 'r', 'julia', 'markdown', 'quarto', 'rmd']
  " An early Vim 9 has no file type for Quarto.
  let kind = bufname(a:buffer) =~? '\.qmd$' ? 'quarto' : getbufvar(a:buffer, '&filetype')
  if index(get(g:, 'jupyter_bridge_filetypes', usual), kind) >= 0
    call jupyter_bridge#Consider(a:buffer)
  endif
endfunction

highlight default link JupyterBridgeState NonText
highlight default link JupyterBridgeOutput Comment
highlight default link JupyterBridgeStale WarningMsg
highlight default link JupyterBridgeFailed ErrorMsg
