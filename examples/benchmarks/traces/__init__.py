"""Traces whose events are known, and how well they are found."""
