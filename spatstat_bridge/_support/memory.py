"""Refuse work that cannot fit, before it starts."""

from __future__ import annotations

from pathlib import Path

_NOT_WORTH_ASKING = 64 * 2**20
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    import psutil

    available = psutil.virtual_memory().available
    # In a container psutil reports the host's memory.
    for path in _CONTAINER_LIMITS:
        try:
            limit = int(Path(path).read_text())
        except (OSError, ValueError):
            continue
        available = min(available, limit - psutil.Process().memory_info().rss)
    return available


def require_memory(doubles: float, what: str, remedy: str) -> None:
    """Raise MemoryError unless that many 8-byte numbers fit."""
    needed = 8.0 * doubles
    if needed > _NOT_WORTH_ASKING and needed > (available := available_bytes()):
        raise MemoryError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB is available; {remedy}"
        )
