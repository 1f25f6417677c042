-- The options, which `setup` changes in place.
return {
  cmd = { 'jupyter-bridge', 'lsp' },
  filetypes = { 'python' },
  -- Whether the page follows the cursor.
  follow = true,
  -- Whether each cell's state shows beside its marker.
  states = true,
  -- Whether notebooks get the suggested keys.
  keys = false,
}
