"""Users' objects and files to spike trains, and spike trains to files."""
