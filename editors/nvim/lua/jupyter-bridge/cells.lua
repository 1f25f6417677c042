-- The cells that the language server reports, held as extmarks so that they move with the text.
local config = require('jupyter-bridge.config')

local M = {}

local namespace = vim.api.nvim_create_namespace('jupyter-bridge')
local printed = vim.api.nvim_create_namespace('jupyter-bridge-outputs')
local statuses = {}

local HIGHLIGHTS = {
  queued = 'JupyterBridgeBusy',
  running = 'JupyterBridgeBusy',
  failed = 'JupyterBridgeFailed',
}

--- The last `jupyter-bridge/status`; nil unless the buffer is a notebook.
function M.status(buffer)
  return statuses[buffer]
end

function M.forget(buffer)
  statuses[buffer] = nil
  if vim.api.nvim_buf_is_loaded(buffer) then
    vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
    vim.api.nvim_buf_clear_namespace(buffer, printed, 0, -1)
  end
end

function M.update(buffer, status)
  M.forget(buffer)
  statuses[buffer] = status
  for index, cell in ipairs(status.cells) do
    local group = HIGHLIGHTS[cell.state]
      or (cell.stale and 'JupyterBridgeStale' or 'JupyterBridgeState')
    vim.api.nvim_buf_set_extmark(buffer, namespace, cell.start, 0, {
      id = index,
      virt_text = config.states and cell.label and { { ' ' .. cell.label, group } } or nil,
      hl_mode = 'combine',
      strict = false,
    })
    if config.outputs and cell.output then
      vim.api.nvim_buf_set_extmark(buffer, printed, cell.output.line, 0, {
        virt_text = { { ' → ' .. cell.output.text, 'JupyterBridgeOutput' } },
        hl_mode = 'combine',
        strict = false,
      })
    end
  end
end

--- The cells as they lie now, in lines from 1, and the index of the cursor's.
local function current()
  local status = statuses[vim.api.nvim_get_current_buf()]
  local found, here = {}, 1
  for index, mark in ipairs(vim.api.nvim_buf_get_extmarks(0, namespace, 0, -1, {})) do
    local cell, start = status.cells[mark[1]], mark[2] + 1
    found[index] = { start = start, body = start + cell.body - cell.start, last = vim.fn.line('$') }
    if index > 1 then
      found[index - 1].last = start - 1
    end
    here = start <= vim.fn.line('.') and index or here
  end
  return found, here
end

local function go(line)
  vim.api.nvim_win_set_cursor(0, { math.max(1, math.min(line, vim.fn.line('$'))), 0 })
end

--- Move to the marker that is `count` ahead, or back if it is negative.
function M.jump(count)
  local found, here = current()
  if #found == 0 then
    return
  end
  local line = vim.fn.line('.')
  local passed = (count < 0 and line > found[here].start and 1)
    or (count > 0 and line < found[here].start and -1)
    or 0
  local target = found[math.max(1, math.min(here + count + passed, #found))].start
  if (target - line) * count > 0 then
    vim.cmd("normal! m'")
    go(target)
  end
end

--- Select the cursor's cell: its source if `inner`, and otherwise its marker and blank lines too.
function M.select(inner)
  local found, here = current()
  local cell = found[here]
  if not cell then
    return
  end
  if vim.fn.mode():match('^[vV\22]') then
    vim.cmd('normal! \27')
  end
  go(inner and cell.body or cell.start)
  vim.cmd('normal! V')
  go(inner and math.max(cell.body, vim.fn.prevnonblank(cell.last)) or cell.last)
end

return M
