"""Label tables and the exports of label tools, from their rows to spans in seconds."""
