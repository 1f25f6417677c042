-- What the language server asks of the editor.
local cells = require('jupyter-bridge.cells')
local config = require('jupyter-bridge.config')
local messages = require('jupyter-bridge.messages')

local LEVELS = { vim.log.levels.ERROR, vim.log.levels.WARN, vim.log.levels.INFO }

--- The buffer of a document, unless it has changed since the `version` that the server speaks of.
local function buffer_at(document)
  local buffer = vim.uri_to_bufnr(document.uri)
  local is_current = vim.lsp.util.buf_versions[buffer] == document.version
  return is_current and vim.api.nvim_buf_is_loaded(buffer) and buffer or nil
end

local function on_status(status)
  local buffer = buffer_at(status)
  if not buffer then
    return
  end
  if config.keys and not cells.status(buffer) then
    require('jupyter-bridge.keys').add(buffer)
  end
  cells.update(buffer, status)
  vim.cmd('redrawstatus!')
end

-- The stock handler reports success for an edit that came too late.
local function on_edit(params)
  local change = params.edit.documentChanges[1]
  local buffer = buffer_at(change.textDocument)
  local applied = buffer and pcall(vim.lsp.util.apply_text_edits, change.edits, buffer, 'utf-16')
  return { applied = applied == true }
end

-- Reading the same text again is the one way to tell Neovim that the file's change was seen.
local function on_unmodified(document)
  local buffer = buffer_at(document)
  if buffer then
    local autoread = vim.go.autoread
    vim.bo[buffer].modified = false
    vim.go.autoread = true
    pcall(vim.cmd, 'silent checktime ' .. buffer)
    vim.go.autoread = autoread
  end
end

local function on_show(params)
  local buffer = vim.uri_to_bufnr(params.uri)
  local window = vim.api.nvim_get_current_buf() == buffer and 0 or vim.fn.bufwinid(buffer)
  if window < 0 then
    window = pcall(vim.cmd, 'hide buffer ' .. buffer) and 0 or window
    vim.bo[buffer].buflisted = true
  end
  local cursor = { params.selection.start.line + 1, 0 }
  return { success = (pcall(vim.api.nvim_win_set_cursor, window, cursor)) }
end

local function on_input(params)
  local function answer(value)
    require('jupyter-bridge.client').notify('jupyter-bridge/answer', { run = params.run, value = value })
  end
  vim.schedule(function()
    -- Before 0.9, `vim.ui.input` takes an empty line for a refusal, which would raise EOFError.
    if params.password or vim.fn.has('nvim-0.9') == 0 then
      local given, value = pcall(params.password and vim.fn.inputsecret or vim.fn.input, params.prompt)
      answer(given and value or nil)
    elseif not pcall(vim.ui.input, { prompt = params.prompt }, answer) then
      answer(nil)
    end
  end)
end

return vim.tbl_map(function(handler)
  return function(_, params, context)
    return handler(params, context)
  end
end, {
  ['jupyter-bridge/status'] = on_status,
  ['jupyter-bridge/unmodified'] = on_unmodified,
  ['jupyter-bridge/input'] = on_input,
  ['jupyter-bridge/output'] = function(params)
    messages.append(params.text)
    if params.reveal then
      messages.show_output()
    end
  end,
  ['jupyter-bridge/dismiss'] = function(params)
    messages.dismiss(params.message)
  end,
  ['$/progress'] = function(params, context)
    messages.progress(params.token, params.value)
    vim.lsp.handlers['$/progress'](nil, params, context)
  end,
  ['workspace/applyEdit'] = on_edit,
  ['window/showDocument'] = on_show,
  ['window/showMessage'] = function(params)
    messages.say(params.message, LEVELS[params.type])
  end,
})
