"""Followers of a recorded drive."""
