"""From a likelihood to estimates: the optimiser, fits and their rivals, and intervals."""
