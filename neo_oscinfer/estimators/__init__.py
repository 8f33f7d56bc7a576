"""The paper's formulas with their bootstrap, and the screen for pairs that may be locked."""
