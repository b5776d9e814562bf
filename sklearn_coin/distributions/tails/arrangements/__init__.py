"""Random arrangements of a reference set: drawn for resampling, and moved for splitting."""
