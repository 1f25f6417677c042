-- One language server for all buffers.
local cells = require('jupyter-bridge.cells')
local config = require('jupyter-bridge.config')
local messages = require('jupyter-bridge.messages')
local position = require('jupyter-bridge.position')

local M = {}

local id
local is_ready = false
-- Commands that were given while the server was starting.
local waiting = {}
local group = vim.api.nvim_create_augroup('jupyter-bridge-buffers', {})

--- Nil until the server has started.
function M.get()
  return is_ready and vim.lsp.get_client_by_id(id) or nil
end

local function call(method, ...)
  local client = M.get()
  if client and vim.fn.has('nvim-0.11') == 1 then
    client[method](client, ...)
  elseif client then
    client[method](...)
  end
end

function M.notify(method, params)
  call('notify', method, params)
end

local function on_init()
  -- After the waiting buffers have been opened.
  vim.schedule(function()
    is_ready = true
    for _, send in ipairs(waiting) do
      send()
    end
    waiting = {}
  end)
end

local function on_exit()
  id, is_ready, waiting = nil, false, {}
  vim.schedule(function()
    vim.tbl_map(cells.forget, vim.api.nvim_list_bufs())
  end)
end

local function start()
  local settings = {
    name = 'jupyter-bridge',
    cmd = config.cmd,
    capabilities = vim.tbl_deep_extend('force', vim.lsp.protocol.make_client_capabilities(), {
      workspace = { workspaceEdit = { documentChanges = true } },
      window = { showDocument = { support = true } },
      experimental = { jupyterBridge = true },
    }),
    handlers = require('jupyter-bridge.handlers'),
    flags = { debounce_text_changes = 20 },
    on_init = on_init,
    on_exit = on_exit,
  }
  -- The plugin draws outputs by itself.
  settings.capabilities.textDocument.inlayHint = nil
  if vim.fn.has('nvim-0.11') == 1 then
    return vim.lsp.start(settings, { attach = false })
  end
  return vim.lsp.start_client(settings)
end

local function watch(buffer)
  local function on(events, callback)
    vim.api.nvim_create_autocmd(events, { group = group, buffer = buffer, callback = callback })
  end
  local followed
  vim.api.nvim_clear_autocmds({ group = group, buffer = buffer })
  on({ 'CursorMoved', 'CursorMovedI' }, function()
    if cells.status(buffer) and followed ~= vim.fn.line('.') then
      followed = vim.fn.line('.')
      M.notify('jupyter-bridge/cursor', {
        textDocument = { uri = vim.uri_from_bufnr(buffer) },
        position = position.cursor(),
        follow = config.follow,
      })
    end
  end)
  on('BufUnload', function()
    cells.forget(buffer)
  end)
  -- The old name's page must lose the unsaved text. The new name is attached afterwards.
  on('BufFilePre', function()
    cells.forget(buffer)
    if id and vim.lsp.buf_is_attached(buffer, id) then
      vim.lsp.buf_detach_client(buffer, id)
    end
  end)
end

--- Returns why the buffer cannot be attached, if it cannot.
function M.attach(buffer)
  local is_file = vim.bo[buffer].buftype == '' and vim.api.nvim_buf_get_name(buffer) ~= ''
  if not (is_file and vim.api.nvim_buf_is_loaded(buffer)) then
    return 'This buffer has no file. Save it first.'
  end
  id = id or (vim.fn.executable(config.cmd[1]) == 1 and start() or nil)
  if not id then
    return ('Cannot start %s. Run `jupyter-bridge setup nvim`, or set `cmd` in setup().'):format(config.cmd[1])
  end
  if not vim.lsp.buf_is_attached(buffer, id) then
    vim.lsp.buf_attach_client(buffer, id)
    watch(buffer)
  end
end

function M.execute(buffer, name, range)
  local problem = M.attach(buffer)
  if problem then
    return messages.say(problem, vim.log.levels.ERROR)
  end
  local place = { uri = vim.uri_from_bufnr(buffer), range = range }
  local function send()
    local params = { command = 'jupyter-bridge.' .. name, arguments = { place } }
    call('request', 'workspace/executeCommand', params, function(failure)
      if failure then
        messages.say(failure.message, vim.log.levels.ERROR)
      end
    end, buffer)
  end
  if is_ready then
    send()
  else
    table.insert(waiting, send)
  end
end

return M
