"""Run the benchmarks, each in a process of its own, and print Markdown rows.

Usage: python benchmarks/run.py [WORD ...], which keeps those whose name holds one of the words.
"""

from __future__ import annotations

import ast
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent


def main(words: list[str]) -> int:
    failed = False
    print("| Measure | Result | Target | Detail |\n| --- | --- | --- | --- |", flush=True)
    for file in sorted(FOLDER.glob("bench_*.py")):
        functions = [node.name for node in ast.parse(file.read_text()).body if isinstance(node, ast.FunctionDef)]
        for name in functions:
            if not name.startswith("_") and any(word in f"{file.stem}.{name}" for word in words or [""]):
                code = f"import {file.stem}; {file.stem}.{name}()"
                failed |= subprocess.run([sys.executable, "-W", "ignore", "-c", code], cwd=FOLDER).returncode != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
