"""Tests of each result, and the regulatory checklist."""
