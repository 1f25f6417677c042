-- Messages, and the buffer that collects them and what cells print.
local M = {}

local MAX_LINES = 10000
local SHOWN_MS = 10000
local log
-- What the command line shows of ours, the window with the whole of it, and each progress's title.
local shown, float
local titles = {}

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
  local buffer = log_buffer()
  if vim.fn.bufwinid(buffer) < 0 then
    vim.cmd('botright 10split')
    vim.api.nvim_win_set_buf(0, buffer)
    vim.api.nvim_win_set_cursor(0, { vim.api.nvim_buf_line_count(buffer), 0 })
    vim.cmd('wincmd p')
  end
end

local function close(window)
  if window and vim.api.nvim_win_is_valid(window) then
    pcall(vim.api.nvim_win_close, window, true)
  end
end

local function open_float(text)
  local buffer = vim.api.nvim_create_buf(false, true)
  local width = math.max(1, math.min(72, vim.o.columns - 4))
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, { text })
  vim.bo[buffer].bufhidden = 'wipe'
  local window = vim.api.nvim_open_win(buffer, false, {
    relative = 'editor',
    anchor = 'SE',
    row = vim.o.lines - vim.o.cmdheight - 1,
    col = vim.o.columns,
    width = width,
    height = math.ceil(vim.fn.strdisplaywidth(text) / width),
    style = 'minimal',
    border = 'single',
    focusable = false,
    noautocmd = true,
  })
  vim.wo[window].wrap, vim.wo[window].linebreak = true, false
  vim.defer_fn(function()
    close(window)
  end, SHOWN_MS)
  return window
end

--- More than a line would wait for a key. The start goes, since the fix is at the end.
local function fitted(text)
  local room = vim.v.echospace - 1
  local excess = vim.fn.strdisplaywidth(text) - room
  return excess > 0 and '…' .. vim.fn.matchstr(text, ('\\%%>%dv.*'):format(excess + 2)) or text
end

--- Take a message away, if it is still the one that shows.
function M.dismiss(text)
  if text == shown then
    close(float)
    shown, float = nil, nil
    if vim.fn.mode() == 'n' then
      vim.api.nvim_echo({ { '' } }, false, {})
    end
  end
end

function M.say(text, level)
  M.append(text .. '\n')
  close(float)
  shown, float = text, nil
  -- A plugin that replaces `vim.notify` has room for it all.
  local is_stock = debug.getinfo(vim.notify, 'S').source:match('vim[/\\]_')
  local line = is_stock and fitted(text) or text
  if line ~= text then
    local opened, window = pcall(open_float, text)
    float = opened and window or nil
  end
  vim.notify(line, level or vim.log.levels.INFO, { title = 'Jupyter Bridge' })
end

--- Show lasting work on the command line. A message that comes meanwhile stays.
function M.progress(token, value)
  local work = titles[token] or { title = value.title }
  titles[token] = value.kind ~= 'end' and work or nil
  if value.kind == 'end' then
    M.dismiss(work.text)
  elseif vim.fn.mode() == 'n' and (value.kind == 'begin' or shown == work.text) then
    work.text = ('%s: %s'):format(work.title, value.message)
    shown = work.text
    vim.api.nvim_echo({ { fitted(shown) } }, false, {})
  end
end

return M
