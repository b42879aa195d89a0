"""spatstat's network datasets, bundled so that they load without R. See data/README.md for credit."""

from .io._datasets import NAMES, load

__all__ = ["NAMES", "load"]
