" A plugin manager puts the repository's root on the runtime path. The plugins are in `editors`.
let s:plugin = expand('<sfile>:p:h:h') .. (has('nvim') ? '/editors/nvim' : '/editors/vim')
let &runtimepath ..= ',' .. escape(s:plugin, ',')
execute 'source' fnameescape(s:plugin .. (has('nvim') ? '/plugin/jupyter-bridge.lua' : '/plugin/jupyter_bridge.vim'))
