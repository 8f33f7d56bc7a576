"""Cells that drift past one another, and so show how their rates depend on their lags."""
