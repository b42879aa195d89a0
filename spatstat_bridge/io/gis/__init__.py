"""Networks and points from GIS files."""
