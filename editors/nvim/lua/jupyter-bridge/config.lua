-- The options, which `setup` changes in place.
return {
  cmd = { require('jupyter-bridge.program'), 'lsp' },
  filetypes = { 'python', 'r', 'julia', 'markdown', 'quarto', 'rmd' },
  -- Whether the page follows the cursor.
  follow = true,
  -- Whether each cell's state shows beside its marker.
  states = true,
  -- Whether the last line that a cell printed shows beside it.
  outputs = true,
  -- Whether notebooks get the suggested keys.
  keys = false,
}
