"""Results in plain words: the sections that all kinds share, and their two renderers."""
