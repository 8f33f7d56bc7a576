"""Cells that each have a pull of their own on each other."""
