"""Turning bytes into typed columns, in one place for every source. Nothing here knows what a table means."""
