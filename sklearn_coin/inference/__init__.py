"""What follows from a test: adjusted p-values, estimates and confidence intervals."""
