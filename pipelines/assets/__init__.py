"""One plain function per table. `pipelines.orchestration.graph` makes them Dagster assets."""
