"""Forward and backward selection: a quick scan nominates terms, and a checked test decides."""
