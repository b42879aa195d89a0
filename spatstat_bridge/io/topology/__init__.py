"""From drawn lines to a graph: which lines meet, and where they seem to but do not."""
