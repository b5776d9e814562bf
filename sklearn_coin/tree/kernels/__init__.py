"""The compiled steps of growing a tree, and of predicting. Import them only when needed."""
