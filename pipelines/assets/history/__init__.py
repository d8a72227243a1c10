"""The annual history: one shape for every source."""
