"""Files in and out: bundled datasets, RDS, GIS formats and tables."""
