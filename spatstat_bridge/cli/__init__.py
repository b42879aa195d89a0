"""The command `spatstat-bridge`."""

from ._main import main

__all__ = ["main"]
