-- From Neovim's lines and bytes to LSP's, whose columns count UTF-16 units.
local M = {}

local function at(line, before)
  local _, characters = before:gsub('[^\128-\191]', '')
  local _, pairs = before:gsub('[\240-\247]', '')
  return { line = line - 1, character = characters + pairs }
end

function M.cursor()
  local line, column = unpack(vim.api.nvim_win_get_cursor(0))
  return at(line, vim.api.nvim_get_current_line():sub(1, column))
end

function M.lines(first, last)
  return { start = at(first, ''), ['end'] = at(last, vim.fn.getline(last)) }
end

--- The selection, which this ends, or else the cursor. A block counts as its lines.
function M.take_range()
  local mode = vim.fn.mode()
  if not mode:match('^[vV\22]') then
    return { start = M.cursor(), ['end'] = M.cursor() }
  end
  local from, to = vim.fn.getpos('v'), vim.fn.getpos('.')
  if from[2] > to[2] or (from[2] == to[2] and from[3] > to[3]) then
    from, to = to, from
  end
  vim.cmd('normal! \27')
  if mode ~= 'v' then
    return M.lines(from[2], to[2])
  end
  local text = vim.fn.getline(to[2])
  local last = vim.o.selection == 'exclusive' and '' or vim.fn.matchstr(text, '.', to[3] - 1)
  return {
    start = at(from[2], vim.fn.getline(from[2]):sub(1, from[3] - 1)),
    ['end'] = at(to[2], text:sub(1, to[3] - 1) .. last),
  }
end

return M
