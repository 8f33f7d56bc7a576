"""Estimators of coupling and noise. They see arrays of seconds and nothing else."""
