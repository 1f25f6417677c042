-- `:checkhealth jupyter-bridge`. It reports what is already known, and so waits for no server.
local cells = require('jupyter-bridge.cells')
local client = require('jupyter-bridge.client')
local config = require('jupyter-bridge.config')

local M = {}

local function report(kind, ...)
  local health = vim.health or require('health')
  local write = health[kind] or health['report_' .. kind]
  write(...)
end

local function check_notebook(buffer, status)
  local file = vim.api.nvim_buf_get_name(buffer)
  local text = ('%s: %s (%s)'):format(file, status.summary, status.detail)
  if status.connection == 'page' then
    report('ok', text)
  else
    local doctor = 'Check each link with: jupyter-bridge doctor ' .. vim.fn.shellescape(file)
    report('warn', text, { 'Show it with :JupyterBridge open', doctor })
  end
end

function M.check()
  report('start', 'Jupyter Bridge')
  local command = config.cmd[1]
  if vim.fn.executable(command) == 0 then
    local advice = 'Install the jupyterlab-bridge wheel, or set `cmd` in setup() to its full path.'
    return report('error', command .. ' is not a program that can be run.', { advice })
  end
  report('ok', 'The command is ' .. vim.fn.exepath(command))
  if not client.get() then
    local kinds = table.concat(config.filetypes, ', ')
    return report('info', 'The language server is not running. It starts with a file of: ' .. kinds)
  end
  report('ok', 'The language server is running.')
  local notebooks = vim.tbl_filter(cells.status, vim.api.nvim_list_bufs())
  for _, buffer in ipairs(notebooks) do
    check_notebook(buffer, cells.status(buffer))
  end
  if #notebooks == 0 then
    report('info', 'No buffer has a cell marker, such as `# %%`.')
  end
end

return M
