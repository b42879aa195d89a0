"""matplotlib figures, behind the objects' own `plot` methods."""
