"""R's values, to and from ours."""
