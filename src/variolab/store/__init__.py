"""Keep results in Parquet, and read them back."""
