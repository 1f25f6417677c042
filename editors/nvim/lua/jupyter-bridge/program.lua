-- The command: on PATH, else where `jupyter-bridge setup` was run from, else where uv and pipx put it.
local is_windows = vim.fn.has('win32') == 1
local name = is_windows and 'jupyter-bridge.exe' or 'jupyter-bridge'
local home = vim.fn.expand('~')

-- Not `exepath()`, which on Windows looks in the current folder first.
local places = {}
for _, folder in ipairs(vim.split(vim.env.PATH or '', is_windows and ';' or ':', { plain = true })) do
  if folder:match('^/') or folder:match('^%a:[/\\]') then
    table.insert(places, folder .. '/' .. name)
  end
end
local record = (vim.env.XDG_DATA_HOME or home .. '/.local/share') .. '/jupyter-bridge/program'
vim.list_extend(places, vim.fn.filereadable(record) == 1 and vim.fn.readfile(record) or {})
table.insert(places, home .. '/.local/bin/' .. name)

for _, place in ipairs(places) do
  if vim.fn.executable(place) == 1 then
    return place
  end
end
return places[#places]
