"""One module a subcommand of `wearlab`; each imports the library only when it runs."""
