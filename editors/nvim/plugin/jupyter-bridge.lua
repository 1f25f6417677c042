if vim.g.loaded_jupyter_bridge or vim.fn.has('nvim-0.7') == 0 then
  return
end
vim.g.loaded_jupyter_bridge = true

vim.api.nvim_create_user_command('JupyterBridge', function(call)
  require('jupyter-bridge').command(call)
end, {
  nargs = '?',
  range = true,
  desc = 'Run cells in JupyterLab',
  complete = function(lead)
    return require('jupyter-bridge').complete(lead)
  end,
})

local group = vim.api.nvim_create_augroup('jupyter-bridge', {})
vim.api.nvim_create_autocmd({ 'FileType', 'BufReadPost', 'BufFilePost', 'BufWritePost' }, {
  group = group,
  callback = function(event)
    require('jupyter-bridge').consider(event.buf)
  end,
})

for name, link in pairs({
  JupyterBridgeState = 'NonText',
  JupyterBridgeOutput = 'Comment',
  JupyterBridgeBusy = 'DiagnosticInfo',
  JupyterBridgeStale = 'DiagnosticWarn',
  JupyterBridgeFailed = 'DiagnosticError',
}) do
  vim.cmd(('highlight default link %s %s'):format(name, link))
end
