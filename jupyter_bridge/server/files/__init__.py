"""Reading, writing and watching files through the contents manager."""
