"""One plain function per table. `pipelines.graph` makes them Dagster assets."""
