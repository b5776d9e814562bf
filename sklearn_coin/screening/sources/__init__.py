"""X in its own container, some columns at a time, where it lies."""
