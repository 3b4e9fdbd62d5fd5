"""Say it: the description of a file's columns, which wins over all else."""
