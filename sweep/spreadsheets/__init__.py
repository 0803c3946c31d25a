"""From a CSV, Excel or Parquet file to columns of values."""
