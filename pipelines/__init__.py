"""From an inbox of files to a published warehouse: readers, assets, settings and the command line.

Its public face is the `lgd` command, `lgd.toml` and `pipelines.definitions`. Everything else is internal.
"""

__all__: list[str] = []
