"""The private working database, to which a run writes, and the Parquet pieces of its large tables."""
