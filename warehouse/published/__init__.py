"""The published warehouse: replacing it, approving a run, and reading its record."""
