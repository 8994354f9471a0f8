"""The status is typed."""

import subprocess
import sys
from pathlib import Path

from regd.bus.status import Status, unknown_status

MISSPELT = """
from regd.bus.client import current_status
print(current_status()["in_force"], current_status()["radios"][0]["limit"])
"""


def test_a_misspelt_key_fails_mypy():
    command = [sys.executable, "-m", "mypy", "--config-file=", "--ignore-missing-imports"]
    done = subprocess.run(
        [*command, "--follow-imports=silent", "--cache-dir=/dev/null", "-c", MISSPELT],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=300,
    )
    errors = [line for line in done.stdout.splitlines() if ": error: " in line]
    assert ['"RadioStatus" has no key "limit"' in line for line in errors] == [True]


def test_the_unknown_status_has_every_key():
    assert unknown_status().keys() == Status.__required_keys__
