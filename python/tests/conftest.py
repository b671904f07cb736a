"""What every test of the package shares."""

import os
import signal
from pathlib import Path

import pandas as pd
import pytest

# A shell starts its background jobs with Ctrl-C ignored, and the tests that interrupt a long run would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Some tests launch the command, which must not keep fits in the user's home.
os.environ["JACOBID_CACHE"] = "off"


@pytest.fixture
def frame():
    """The synthetic wind sample."""
    frame = pd.read_csv(Path(__file__).parents[2] / "data/synthetic-wind.csv")
    return frame.set_index(pd.to_datetime(frame.pop("time"), utc=True)).tz_convert("Europe/Brussels")
