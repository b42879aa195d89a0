"""Point patterns: summary functions, envelopes, densities and Cox fits."""
