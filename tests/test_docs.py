"""The manual's examples run, and say what the code says."""

import importlib
import re
from pathlib import Path

import pytest

from dq2mc_ft import load_study
from dq2mc_ft.cli.main import main
from dq2mc_ft.models.settings import SETTINGS

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
REFERENCE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
RATIO = (ROOT / "docs" / "ratio-oracle.md").read_text(encoding="utf-8")


def fenced(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_readme_shows_what_make_estimate_prints(capsys):
    arguments = re.search(r"ARGS \?= (.*)", (ROOT / "Makefile").read_text())[1]
    assert main(["estimate", *arguments.split()]) == 0
    assert fenced(README, "text")[0] in capsys.readouterr().out


@pytest.mark.parametrize("line", re.findall(r"^dq2mc (.*)", README, re.MULTILINE))
def test_readme_commands(line, capsys):
    assert main(line.split()) == 0 and capsys.readouterr().out


@pytest.mark.parametrize(
    "code", fenced(REFERENCE + RATIO, "python"), ids=["study", "qsvt", "ratio"]
)
def test_python_examples_pass_their_own_assertions(code):
    assert "assert" in code
    exec(code, {})


def test_study_file_example(tmp_path):
    (tmp_path / "study.toml").write_text(fenced(REFERENCE, "toml")[0])
    assert load_study(tmp_path / "study.toml").problem.n_st == 2560


def test_the_reference_lists_every_setting_and_public_name():
    assert [name for name in SETTINGS if f"`{name}`" not in REFERENCE] == []
    rows = re.findall(r"^\| `(dq2mc_ft[.\w]*)` \| ([^;|]*)", REFERENCE, re.MULTILINE)
    assert len(rows) == 5
    for module, names in rows:
        assert set(re.findall(r"`(\w+)`", names)) == set(importlib.import_module(module).__all__)
