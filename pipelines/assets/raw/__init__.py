"""The files as they were read."""
