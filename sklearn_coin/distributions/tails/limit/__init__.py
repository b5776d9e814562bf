"""The large-sample limit: how far off the cumulants say that it is."""
