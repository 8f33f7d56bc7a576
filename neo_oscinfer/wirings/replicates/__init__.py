"""A population whose cells are replicates of one short series."""
