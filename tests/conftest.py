import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
if "PYTEST_XDIST_WORKER" in os.environ:  # the workers already fill the cores
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture
def public_data():
    """Finds a file of public reference data, which the repository does not hold."""

    def find(name):
        default = Path(__file__).parents[2] / "shared" / "data"
        path = Path(os.environ.get("FRAMEKIT_TEST_DATA", default)) / name
        if not path.exists():
            pytest.skip(f"{name} is not in FRAMEKIT_TEST_DATA")
        return path

    return find
