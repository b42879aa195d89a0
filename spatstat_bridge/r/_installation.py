"""What is installed of R, and the commands that mend it. Nothing here starts R in this process."""

from __future__ import annotations

import functools
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

_QUERY = """
cat("R", as.character(getRversion()), "\\n")
for (name in c("spatstat.linnet", "spatstat.data", "reticulate", "spatstatbridge")) {
  if (nzchar(system.file(package = name))) cat(name, as.character(packageVersion(name)), "\\n")
}
"""
_FIRST_CURRENT_R = (4, 5)
_RPY2_PINS = {"r": ["rpy2>=3.6.6", "rpy2-rinterface>=3.6.6"], "r-legacy": ["rpy2==3.6.6", "rpy2-rinterface==3.6.5"]}


class Finding(NamedTuple):
    name: str
    state: str
    remedy: str | None = None


@functools.cache
def r_versions() -> dict[str, str]:
    """The versions of R and of the R packages that matter; empty with no R."""
    home = os.environ.get("R_HOME")
    rscript = shutil.which("Rscript", path=str(Path(home, "bin")) if home else None)
    if rscript is None:
        return {}
    finished = subprocess.run([rscript, "-"], input=_QUERY, capture_output=True, text=True, check=False)
    return dict(words for line in finished.stdout.splitlines() if len(words := line.split()) == 2)


def _apt(packages: str) -> str | None:
    if not shutil.which("apt-get"):
        return None
    sudo = "" if os.geteuid() == 0 else "sudo "
    return f"{sudo}apt-get update && {sudo}apt-get install -y --no-install-recommends {packages}"


def _r_package(name: str, probe: str) -> Finding:
    if probe in r_versions():
        return Finding(name, f"{probe} {r_versions()[probe]}")
    from_cran = f"""Rscript -e 'install.packages("{name}", repos = "https://cloud.r-project.org")'"""
    return Finding(name, "not installed", _apt(f"r-cran-{name}") or from_cran)


def check_r() -> Finding:
    if "R" in r_versions():
        return Finding("R", r_versions()["R"])
    if home := os.environ.get("R_HOME"):
        return Finding("R", f"not found under R_HOME, which is {home}", "unset R_HOME")
    elsewhere = "brew install r" if sys.platform == "darwin" else "install R from https://cloud.r-project.org"
    return Finding("R", "not found on the PATH", _apt("r-base-core r-base-dev libtirpc-dev") or elsewhere)


def check_spatstat() -> Finding:
    return _r_package("spatstat", "spatstat.linnet")


def check_reticulate() -> Finding:
    return _r_package("reticulate", "reticulate")


def rpy2_trouble(state: str, r_version: str | None = None) -> Finding:
    version = r_version or r_versions().get("R")
    if version is None:
        return Finding("rpy2", state, "spatstat-bridge doctor  # again once R is there: its version decides rpy2's")
    extra = "r" if tuple(map(int, version.split(".")[:2])) >= _FIRST_CURRENT_R else "r-legacy"
    command = shlex.join([sys.executable, "-m", "pip", "install", *_RPY2_PINS[extra]])
    return Finding("rpy2", f"{state}; R {version} needs that of the extra '{extra}'", command)


def check_rpy2() -> Finding:
    """In another process, since the wrong rpy2 can crash this one."""
    code = "import rpy2.robjects, importlib.metadata as m; print(m.version('rpy2'))"
    finished = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    if finished.returncode == 0:
        return Finding("rpy2", finished.stdout.split()[-1])
    cause = finished.stderr.strip().rpartition("\n")[2]
    return rpy2_trouble("not installed" if "No module named 'rpy2" in cause else f"does not load ({cause})")
