"""The binary files of Axivity, ActiGraph and GENEActiv, read from the makers' specifications."""
