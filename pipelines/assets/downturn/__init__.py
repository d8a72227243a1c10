"""From each segment's annual history to its final value."""
