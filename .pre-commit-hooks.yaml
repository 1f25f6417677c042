- id: jupyter-bridge-sync
  name: Bring paired notebooks into step
  entry: jupyter-bridge convert --sync --
  language: python
  require_serial: true
  files: &notebooks (?i)\.(ipynb|py|r|jl|md|qmd|rmd|myst)$

- id: jupyter-bridge-check
  name: Check that paired notebooks are in step
  entry: jupyter-bridge convert --check --
  language: python
  require_serial: true
  files: *notebooks
