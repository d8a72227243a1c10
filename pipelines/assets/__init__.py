"""One plain function per table, in a folder per stage. `pipelines.orchestration.graph` makes them Dagster assets."""
