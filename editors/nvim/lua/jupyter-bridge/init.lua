local cells = require('jupyter-bridge.cells')
local client = require('jupyter-bridge.client')
local config = require('jupyter-bridge.config')
local messages = require('jupyter-bridge.messages')
local position = require('jupyter-bridge.position')

local M = {}

-- The subcommands that the language server carries out.
local SERVED = {
  run = 'runCell',
  advance = 'runAndAdvance',
  selection = 'runSelection',
  above = 'runAbove',
  below = 'runBelow',
  all = 'runAll',
  stale = 'runStale',
  needed = 'runNeeded',
  interrupt = 'interrupt',
  restart = 'restart',
  shutdown = 'shutdown',
  show = 'showCell',
  mine = 'keepLocal',
  theirs = 'keepServer',
  open = 'open',
  rerun = 'restartAndRunAll',
  ['insert-above'] = 'insertAbove',
  ['insert-below'] = 'insertBelow',
  split = 'splitCell',
  merge = 'mergeCells',
  up = 'moveUp',
  down = 'moveDown',
  code = 'toCode',
  markdown = 'toMarkdown',
  raw = 'toRaw',
  clear = 'clearCell',
  ['clear-all'] = 'clearAll',
  failed = 'goToFailed',
  running = 'goToRunning',
  variables = 'listVariables',
  view = 'viewVariable',
}

local OWN = {
  next = function()
    cells.jump(vim.v.count1)
  end,
  previous = function()
    cells.jump(-vim.v.count1)
  end,
  output = messages.show_output,
  follow = function()
    config.follow = not config.follow
    messages.say(config.follow and 'The page follows the cursor.' or 'The page stays put.')
  end,
  status = function()
    local status = cells.status(vim.api.nvim_get_current_buf())
    messages.say(status and status.summary .. ': ' .. status.detail or 'This is not a notebook.')
  end,
}

function M.setup(options)
  for name, value in pairs(options or {}) do
    if type(value) == type(config[name]) then
      config[name] = value
    else
      local fault = config[name] == nil and 'is not an option' or 'must be a ' .. type(config[name])
      messages.say(('`%s` %s.'):format(name, fault), vim.log.levels.ERROR)
    end
  end
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    M.consider(buffer)
  end
end

--- Show a buffer to the language server, which decides whether it is a notebook.
function M.consider(buffer)
  -- Neovim 0.7 has no file type for Quarto.
  local is_quarto = vim.api.nvim_buf_get_name(buffer):lower():match('%.qmd$')
  if vim.tbl_contains(config.filetypes, is_quarto and 'quarto' or vim.bo[buffer].filetype) then
    client.attach(buffer)
  end
end

--- Carry out a subcommand, at the LSP `range`, or else at the selection or the cursor.
function M.run(name, range)
  if OWN[name] then
    OWN[name]()
  elseif SERVED[name] then
    client.execute(vim.api.nvim_get_current_buf(), SERVED[name], range or position.take_range())
  else
    local choices = table.concat(M.complete(''), ', ')
    messages.say(('No such command: %s. Choose from %s.'):format(name, choices), vim.log.levels.ERROR)
  end
end

--- `:JupyterBridge`. Alone it runs the cell, or the lines of its range.
function M.command(call)
  local ranged = call.range > 0
  local name = call.args ~= '' and call.args or (ranged and 'selection' or 'run')
  M.run(name, ranged and position.lines(call.line1, call.line2) or nil)
end

function M.complete(lead)
  local names = vim.list_extend(vim.tbl_keys(SERVED), vim.tbl_keys(OWN))
  table.sort(names)
  return vim.tbl_filter(function(name)
    return vim.startswith(name, lead)
  end, names)
end

--- For a status line. Empty unless the current buffer is a notebook.
function M.status()
  local status = cells.status(vim.api.nvim_get_current_buf())
  return status and 'Jupyter: ' .. status.summary or ''
end

M.jump = cells.jump
M.select = cells.select

return M
