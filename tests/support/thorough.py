"""The mark of a test that is too slow for every run, and so is left to `make soak`."""

import pytest

thorough = pytest.mark.thorough
