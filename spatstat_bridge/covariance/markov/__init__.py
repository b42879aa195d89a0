"""Whittle-Matérn fields, which are Markov: their precision is sparse."""
