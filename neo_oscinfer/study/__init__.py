"""Analyses of many recordings, windows or units, and comparisons between them.

A comparison starts from the rows of a table. `readings` takes each measure from a row, `takes`
pools recordings that are too short, `ratios` gives the effect on one measure, and `subjects` tests
it. `conditions` does so for a whole design, and `comparison` for two sides.
"""
