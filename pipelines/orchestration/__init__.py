"""All that concerns Dagster: the graph, the schedule and sensors, the project's instance, and its services."""
