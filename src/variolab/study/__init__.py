"""From config to results: the schema, the stages and the Parquet store."""
