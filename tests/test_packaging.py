"""Installs into a new environment outside the checkout, as a user would."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

from support.tools import ROOT

LEGENDRE = ROOT / "docs/examples/framekit-legendre"


def test_every_way_to_install_works_and_takes_a_strangers_plugin(tmp_path):
    def run(*command):
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True, cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def fit(*arguments):
        return json.loads(run(scripts / "framekit", "fit", *arguments, "--json"))

    run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)
    (wheel,), (sdist,) = (list(tmp_path.glob(f"dist/*.{end}")) for end in ("whl", "tar.gz"))
    files = set(zipfile.ZipFile(wheel).namelist())
    packages = ["framekit", *(each.name for each in (ROOT / "plugins").iterdir())]
    assert {f"{package}/py.typed" for package in packages} <= files

    run(sys.executable, "-m", "venv", "new")
    scripts = tmp_path / "new" / ("Scripts" if os.name == "nt" else "bin")
    pip = scripts / "python", "-m", "pip"
    from_git = [f"git+{ROOT.as_uri()}"] if (ROOT / ".git").exists() else []
    for source in (*from_git, sdist, wheel):
        run(*pip, "uninstall", "-y", "framekit-approx")
        run(*pip, "install", source)
        assert fit("exp(x)", "--domain", "[-1,1]")["converged"]

    run(*pip, "install", LEGENDRE, "pytest")
    listed = json.loads(run(scripts / "framekit", "list", "dictionary", "--json"))
    assert ("legendre", "legendre") in [(row["name"], row["plugin"]) for row in listed]
    run(scripts / "pytest", "-p", "no:cacheprovider", LEGENDRE)
    for f, domain, dictionary, point, value in [
        ("1.5*x^2 - 0.5", "[-1, 1]", "legendre(box=(-1, 1), normalized=True)", [0.5], -0.125),
        ("exp(x)*y", "disk", "tensor(legendre, chebyshev)", [0, 0.5], 0.5),
        ("x + sqrt(1 - x)", "[0, 1]", "weighted(legendre, [1, 'sqrt(1 - x)'])", [0.75], 1.25),
    ]:
        assert (
            "legendre"
            in fit(f, "--domain", domain, "--dictionary", dictionary, "--out", "fit.json")[
                "dictionary"
            ]
        )
        assert float(run(scripts / "framekit", "eval", "fit.json", *point)) == pytest.approx(value)
