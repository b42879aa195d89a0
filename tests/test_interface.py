"""A program written against a release keeps working. The files in released/ must never be made again."""

import json
from pathlib import Path

import interface
import pytest

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))


def breaks(released, current):
    """What a caller of the released interface would now trip over."""
    found = [f"{name} is gone" for name in released if name not in current]
    for name in released.keys() & current.keys():
        before = released[name]
        # An argument may gain a default.
        now = [each.split(" = ")[0] if each.split(" = ")[0] in before else each for each in current[name]]
        found += [f"{name}: {each} is gone or changed" for each in before if each not in now]
        in_order = [each for each in before if not any(word in each for word in ("keyword_only", "var_keyword", "..."))]
        if now[: len(in_order)] != before[: len(in_order)] and set(before) <= set(now):
            found.append(f"{name}: an argument has moved")
        optional = (" = ", "var_", "...")
        required = [each for each in now if each not in before and not any(word in each for word in optional)]
        found += [f"{name}: {each} is new and required" for each in required]
    return found


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.stem)
def test_python_and_the_command_line(release):
    released = json.loads(release.read_text())
    assert breaks(released["python"], interface.python_interface()) == []
    assert breaks(released["commands"], interface.command_interface()) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.stem)
def test_r(release, r_package_environment):
    assert breaks(json.loads(release.read_text())["r"], interface.r_interface(r_package_environment)) == []


@pytest.mark.parametrize(
    ("now", "count"),
    [
        ({"f": ["x", "y = 1", "z = 2"], "g": []}, 0),
        ({"f": ["x = 0", "y = 1"]}, 0),
        ({}, 1),
        ({"f": ["x"]}, 1),
        ({"f": ["x", "y = 2"]}, 1),
        ({"f": ["x", "z = 2", "y = 1"]}, 1),
        ({"f": ["x", "y = 1", "z"]}, 1),
    ],
)
def test_breaks_are_seen(now, count):
    assert len(breaks({"f": ["x", "y = 1"]}, now)) == count
