"""Cells and traces whose truth is known, from other equations than those of the fit."""
