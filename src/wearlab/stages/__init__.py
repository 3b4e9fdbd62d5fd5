"""One module a rule: load what earlier jobs left, call the library, save the result."""
