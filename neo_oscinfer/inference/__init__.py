"""From a recording to a result: the one pipeline, and the public functions that run it."""
