"""CSV, XLSX and Parquet files as rows of text, in and out."""
