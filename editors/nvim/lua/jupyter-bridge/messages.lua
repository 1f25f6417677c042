-- Messages, and the buffer that collects them and what cells print.
local M = {}

local MAX_LINES = 10000
local log

local function log_buffer()
  if not (log and vim.api.nvim_buf_is_loaded(log)) then
    log = vim.api.nvim_create_buf(false, true)
    vim.bo[log].undolevels = -1
  end
  return log
end

--- Add text that ends in a line break.
function M.append(text)
  local buffer = log_buffer()
  vim.api.nvim_buf_set_lines(buffer, -2, -1, false, vim.split(text, '\n', { plain = true }))
  local excess = vim.api.nvim_buf_line_count(buffer) - MAX_LINES
  if excess > 0 then
    vim.api.nvim_buf_set_lines(buffer, 0, excess, false, {})
  end
  for _, window in ipairs(vim.fn.win_findbuf(buffer)) do
    vim.api.nvim_win_set_cursor(window, { vim.api.nvim_buf_line_count(buffer), 0 })
  end
end

function M.show_output()
  if vim.fn.bufwinid(log_buffer()) < 0 then
    vim.cmd('botright 10split | buffer ' .. log .. ' | $ | wincmd p')
  end
end

function M.say(text, level)
  M.append(text .. '\n')
  -- The stock `vim.notify` waits for a key after more than a line.
  local room = vim.v.echospace - 1
  local is_stock = debug.getinfo(vim.notify, 'S').source:match('vim[/\\]_')
  if is_stock and vim.fn.strdisplaywidth(text) > room then
    text = vim.fn.matchstr(text, ('^.*\\%%<%dv'):format(room)) .. '…'
  end
  vim.notify(text, level or vim.log.levels.INFO, { title = 'Jupyter Bridge' })
end

return M
