"""The audit trail: what each run records, and the commands that read it."""
