"""Cells that all pull on one another alike."""
