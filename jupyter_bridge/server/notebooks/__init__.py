"""What the server holds for each notebook."""
