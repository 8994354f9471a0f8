"""Where wireless-regdb's past releases are. docs/testing.md describes the folder."""

import os
from pathlib import Path

_BESIDE_THE_CHECKOUT = Path(__file__).resolve().parents[3] / "shared" / "regdb"
PAST_RELEASES = Path(os.environ.get("REGD_TEST_RELEASES") or _BESIDE_THE_CHECKOUT)
