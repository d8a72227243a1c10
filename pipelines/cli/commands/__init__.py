"""The commands, by group. Each imports what it needs as it runs, so that those which only read never load Dagster."""
