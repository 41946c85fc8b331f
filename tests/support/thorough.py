"""The mark of a test that is too slow for every run."""

import pytest

from tests.support.effort import EFFORT

thorough = pytest.mark.skipif(EFFORT == 1, reason="only 'make soak' runs it")
