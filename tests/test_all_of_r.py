"""R's own checks. They take minutes on one core, so this file's name puts them first, beside the other tests."""

import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[1] / "scripts" / "check_r.sh"


@pytest.mark.r
def test_r_cmd_check_and_lintr():
    result = subprocess.run(["bash", SCRIPT], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert result.returncode == 0, result.stdout
