"""The law of an observation, given the field at its site."""
