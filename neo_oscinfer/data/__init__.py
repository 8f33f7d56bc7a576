"""Spike trains, recordings and the grid of cycles, as plain arrays of seconds."""
