"""The package as a stranger gets it: from a wheel or a git URL, into an empty environment.

These install the committed tree, and need uv and the package index.
"""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
UV = shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv")
HUBBARD = ["--size", "4x4", "--U", "4", "--beta", "1", "--dtau", "0.1"]
DIMER = ["--size", "2", "--boundary", "open", "--U", "4", "--beta", "0.5", "--dtau", "0.25"]

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not UV or not (ROOT / ".git").exists(), reason="needs uv and a git clone"),
]


def run(*words, cwd=None):
    clean = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
    done = subprocess.run(words, cwd=cwd, env=clean, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stderr
    return done.stdout


def interpreter(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = [*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")]
    for path in filter(None, found):
        if subprocess.run([path, "-V"], capture_output=True).returncode == 0:
            return path
    pytest.skip(f"Python {version} is not installed")


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    run("git", "clone", "--quiet", ROOT, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(clone, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(UV, "build", "--python", sys.executable, "--out-dir", folder, clone)  # By way of the sdist.
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_file_of_the_package_and_no_other(clone, wheel):
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == set(run("git", "ls-files", "dq2mc_ft", cwd=clone).splitlines())
    assert {".typed", ".json", ".jinja", ".css"} <= {Path(name).suffix for name in packed}


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.parametrize("version", ["3.11", "3.13"])
def test_the_commands_run_in_an_empty_folder(version, source, clone, wheel, tmp_path):
    environment, folder = tmp_path / "environment", tmp_path / "empty"
    folder.mkdir()
    run(UV, "venv", "--no-python-downloads", "--python", interpreter(version), environment)
    package = wheel if source == "wheel" else f"git+{clone.as_uri()}"
    run(UV, "pip", "install", "--python", environment, package, cwd=folder)
    dq2mc = environment / ("Scripts" if sys.platform == "win32" else "bin") / "dq2mc"

    result = json.loads(run(dq2mc, "estimate", *HUBBARD, "--json", cwd=folder))
    (kappa,) = (a for a in result["assumptions"] if a["name"] == "kappa_log")
    assert result["n_st"] == 160 and "shipped calibration" in kappa["note"]
    result = json.loads(run(dq2mc, "simulate", *DIMER, "--json", cwd=folder))
    assert result["value"] == pytest.approx(result["exact_value"], abs=1e-2)
    untimed = ["--flop-rate=1e10"] if source == "git" else []  # Compile DQMC once a Python.
    assert "times faster" in run(dq2mc, "report", *HUBBARD, *untimed, cwd=folder)
    assert [path.name for path in folder.iterdir()] == ["dq2mc-report.html"]
    assert "<img" in (folder / "dq2mc-report.html").read_text(encoding="utf-8")
    shutil.rmtree(environment)  # Over a gigabyte, which pytest would keep.
