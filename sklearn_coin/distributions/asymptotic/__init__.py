"""The large-sample limits of the statistics."""
