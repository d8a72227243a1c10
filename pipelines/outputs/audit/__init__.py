"""The commands that read the record of past runs."""
