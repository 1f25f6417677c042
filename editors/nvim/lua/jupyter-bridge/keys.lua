-- The suggested keys.
local M = {}

local COMMANDS = {
  j = 'run',
  n = 'advance',
  l = 'selection',
  a = 'above',
  b = 'below',
  A = 'all',
  s = 'stale',
  i = 'interrupt',
  R = 'restart',
  o = 'open',
  O = 'insert-above',
  c = 'insert-below',
  ['-'] = 'split',
  M = 'merge',
  K = 'up',
  J = 'down',
  f = 'failed',
  v = 'variables',
  V = 'view',
}

function M.add(buffer)
  local function map(modes, keys, call, description)
    local action = ("<Cmd>lua require('jupyter-bridge').%s<CR>"):format(call)
    vim.keymap.set(modes, keys, action, { buffer = buffer, desc = 'Jupyter: ' .. description })
  end
  for key, name in pairs(COMMANDS) do
    map('n', '<Leader>j' .. key, ("run('%s')"):format(name), name)
  end
  map('x', '<Leader>jj', "run('selection')", 'selection')
  map({ 'n', 'i' }, '<S-CR>', "run('advance')", 'advance')
  map({ 'n', 'x', 'o' }, ']j', 'jump(vim.v.count1)', 'next cell')
  map({ 'n', 'x', 'o' }, '[j', 'jump(-vim.v.count1)', 'previous cell')
  map({ 'x', 'o' }, 'ij', 'select(true)', "cell's source")
  map({ 'x', 'o' }, 'aj', 'select(false)', 'whole cell')
end

return M
