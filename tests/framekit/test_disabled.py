import os
import subprocess
import sys

import pytest

KINK = "fk.fit('abs(x)', (-1, 1), dictionary='pieces(fourier)')"
PLANE = "np.random.default_rng(0).random((30, 2))"


@pytest.mark.parametrize(
    ("plugin", "call"),
    [
        ("pieces", "fk.fit('exp(x)', (0, 1)).inverse()"),
        ("pieces", "fk.fit_data([1, 2, 4, 8], [1, 2, 3, 4], log='x')"),
        ("chebyshev", f"{KINK}.antiderivative()"),
        ("chebyshev", f"{KINK}.to_chebyshev()"),
        ("domains", f"fk.fit_data({PLANE}, np.ones(30))"),
    ],
)
def test_a_disabled_plugin_does_not_come_back_through_an_import(plugin, call):
    program = [sys.executable, "-c", f"import framekit as fk, numpy as np; {call}"]
    environment = {**os.environ, "FRAMEKIT_DISABLE_PLUGINS": plugin}
    done = subprocess.run(program, env=environment, text=True, capture_output=True)
    assert "no installed and enabled plugin provides it" in done.stderr.splitlines()[-1]
