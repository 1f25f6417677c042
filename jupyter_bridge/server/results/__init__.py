"""Every result of a notebook's cells, and the output file that is derived from the current ones."""
