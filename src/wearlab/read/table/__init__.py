"""Any text, workbook or Parquet file as a table: its layout, its names and its cells."""
