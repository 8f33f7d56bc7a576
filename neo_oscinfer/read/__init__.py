"""Users' objects and files to spike trains."""
