"""Files that hold named arrays in place of lines of text. Each is read as one table."""
