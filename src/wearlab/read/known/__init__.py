"""Know it: exporters, described as data and recognised by their headers."""
