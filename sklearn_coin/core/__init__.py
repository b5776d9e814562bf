"""The mathematics on arrays: layout, scores, moments, statistics, ranks and rounding."""
