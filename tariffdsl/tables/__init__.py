"""CSV, XLSX and Parquet files, and frames, as rows of text, in and out."""
