import csv
import io
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dq2mc_ft.reports.escaping import csv_cell, csv_text, latex_text, markdown_text, one_line

MARKUP = st.text("ab1 _*`[]()<>&|\\!#~$:/.;\n", max_size=20)


@pytest.mark.parametrize("text", ["=1+1", "+a", "-a", "@SUM(A1)", "\t=1", " =1", "＝1", "-1+1"])
def test_a_formula_becomes_text(text):
    assert csv_cell(text) == "'" + text.replace("\t", " ")


def test_numbers_and_plain_text_are_left_alone():
    cells = [-1.5, "-1e-3", 10**30, None, "a-b=c", "a;=b", 'say "x", y\nz']
    assert next(csv.reader(io.StringIO(csv_text([cells])))) == [
        *["-1.5", "-1e-3", str(10**30), "", "a-b=c"],
        *["a;'=b", 'say "x", y z'],
    ]


@given(MARKUP)
def test_a_markdown_parser_reads_the_text_back(text):
    mistune = pytest.importorskip("mistune")
    parse = mistune.create_markdown(renderer="ast", plugins=["table", "strikethrough", "url"])
    (table,) = parse(f"| x{markdown_text(text)}x | b |\n| - | - |\n")
    first, _ = table["children"][0]["children"]
    assert {token["type"] for token in first["children"]} == {"text"}
    read = "".join(token["raw"] for token in first["children"])
    assert mistune.util.unescape(read) == f"x{one_line(text)}x"


def test_latex_spellings():
    assert latex_text("50% of a_b & \\input{x}") == r"50\% of a\_b \& \textbackslash{}input\{x\}"
    assert (
        latex_text("--é κ\n中") == r"-{}-\'{e} \ensuremath{\kappa} \textless{}U+4E2D\textgreater{}"
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_any_character_compiles(tmp_path):
    rows = [
        latex_text(chr(code) * 2) + r" & x \\" for code in [*range(0x180), *range(0x391, 0x3CA)]
    ]
    (tmp_path / "page.tex").write_text(
        "\\documentclass{article}\\begin{document}\\begin{tabular}{ll}\n"
        + "\n".join(rows)
        + "\n\\end{tabular}\\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-500:]
