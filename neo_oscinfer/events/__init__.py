"""From what was recorded to one event for each cycle."""
