"""Unfriendly surroundings: nowhere to keep a cache, and consoles that are not UTF-8."""

import ast
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import spatstat_bridge as sb
from spatstat_bridge.cli import main

PACKAGE = Path(sb.__file__).parent


def test_it_runs_with_nowhere_to_keep_a_cache(tmp_path):
    # A file where a folder is wanted stops root too, as permissions would not.
    install = shutil.copytree(PACKAGE, tmp_path / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__"))
    for module in install.rglob("*.py"):
        (module.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "roads.csv").write_text("x0,y0,x1,y1\n0,0,1000,0\n")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_", "MPL"))}
    environment |= {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path)}
    arguments = ["simulate", "roads.csv", "--a", "1", "--per-edge", "4", "-o", "out.csv", "--plot", "out.png"]
    ran = subprocess.run(
        [sys.executable, "-m", "spatstat_bridge", *arguments], cwd=tmp_path, env=environment, capture_output=True
    )
    assert ran.returncode == 0, ran.stderr
    assert pd.read_csv(tmp_path / "out.csv")["x"].tolist() == [125, 375, 625, 875]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def printed_on(encoding, arguments, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    try:
        status = main(arguments)
    except SystemExit as stop:
        status = stop.code
    assert status == 0
    return console.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", r"\xe9\u0142"), ("cp1252", r"é\u0142"), ("utf-8", "éł")])
def test_a_users_text_is_escaped_where_the_console_lacks_it(tmp_path, monkeypatch, encoding, shown):
    (tmp_path / "roads.csv").write_text("x0,y0,x1,y1,aéła\n0,0,1000,0,1\n", encoding="utf-8")
    assert shown in printed_on(encoding, ["info", str(tmp_path / "roads.csv")], monkeypatch)


@pytest.mark.parametrize("command", ["", "info", "simulate", "estimate", "predict", "demo", "reproduce", "doctor"])
def test_help_is_ascii(monkeypatch, command):
    assert printed_on("utf-8", [*command.split(), "--help"], monkeypatch).isascii()


def test_our_own_messages_are_ascii():
    """Docstrings may have formulas, and the readers of tables look for other characters."""
    for file in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("io/tables/*.py")):
        nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
        assert not [text for text in texts if isinstance(text, str) and not text.isascii()], file


def test_a_legend_keeps_names_that_start_with_an_underscore(islands):
    ax = islands.points([0, 1], 0.5, {"kind": ["_other", "b"]}).plot()
    islands.points([2], 0.5, {"kind": ["_more"]}).plot(ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_other", "b", "_more"]
