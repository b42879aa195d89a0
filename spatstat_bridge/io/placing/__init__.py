"""Put the rows of a table on a network: by coordinates, by the road that they name, or by milepost."""
