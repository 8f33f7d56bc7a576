"""Helpers that know nothing of oscillators."""
