-- As `plugin/jupyter-bridge.vim`, for a `setup()` that is called before plugins are loaded.
local plugin = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h:h') .. '/editors/nvim'
vim.opt.runtimepath:append(plugin)
return dofile(plugin .. '/lua/jupyter-bridge/init.lua')
