"""Run the benchmarks, each in a process of its own, and print Markdown rows.

Usage: python benchmarks/run.py [WORD ...], which keeps those whose name holds one of the words.
All of them run, and the exit status is 1 if any failed or missed a target.
"""

from __future__ import annotations

import ast
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent


def main(words: list[str]) -> int:
    failed = []
    print("| Measure | Result | Target | Detail |\n| --- | --- | --- | --- |", flush=True)
    for file in sorted(FOLDER.glob("bench_*.py")):
        functions = [node.name for node in ast.parse(file.read_text()).body if isinstance(node, ast.FunctionDef)]
        for name in functions:
            if not name.startswith("_") and any(word in f"{file.stem}.{name}" for word in words or [""]):
                code = f"import harness, {file.stem}; harness.run_and_exit({file.stem}.{name})"
                if subprocess.run([sys.executable, "-W", "ignore", "-c", code], cwd=FOLDER).returncode != 0:
                    failed.append(f"{file.stem}.{name}")
    if failed:
        print(f"Failed or missed a target: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
