"""One run: its lock, what it may reuse, and its record."""
