"""One module for each way to test like columns, and the ordered table that picks one."""
