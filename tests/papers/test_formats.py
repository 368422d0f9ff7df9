import csv
import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from copulavar.papers.comparison import side_by_side
from copulavar.papers.content import Claim
from copulavar.report import drawing
from copulavar.report import paper_tables as formats
from copulavar.report.paper_tables import PaperTable

AWKWARD = ["S&P_500 100%", "[a] $b$ #1 {c} \\d ^~", "*x* | <b>", "=1+1", "Zürich 日経", "a\nb"]


def awkward_table():
    frame = pd.DataFrame({"Name": AWKWARD, "@value": [-1.23456789, 12.3456, 1e4, np.nan, 0, -1e-9]})
    return PaperTable("1", AWKWARD[1], frame, note=AWKWARD[0])


def test_markdown_keeps_one_row_a_line_and_names_as_text():
    lines = formats.as_markdown(awkward_table(), "").splitlines()
    rows = [line for line in lines if line.startswith("|")][2:]
    assert [row.split(" | ")[-1] for row in rows] == [
        "-1.2346 |", "12.35 |", "10000.0 |", " |", "0.0000 |", "0.0000 |",
    ]  # fmt: skip
    assert rows[2].startswith(r"| \*x\* \| \<b\> |")


def test_csv_has_full_precision_no_formula_and_a_label_on_each_row():
    rows = list(csv.reader(io.StringIO(formats.as_csv(awkward_table(), "SIMULATED"))))
    assert rows[0] == ["Name", "'@value", "Data"]
    assert rows[1] == [AWKWARD[0], "-1.23456789", "SIMULATED"]
    assert rows[4] == ["'=1+1", "", "SIMULATED"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_whatever_the_names(tmp_path):
    (tmp_path / "table.tex").write_text(formats.as_latex(awkward_table(), "NOT the paper's data"))
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "table.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-1000:]


def test_published_figures_meet_ours_by_name_not_by_position():
    ours = pd.DataFrame({"Model": list("aab"), "Window": [1, 2, 1], "LR": [0.126, 2.0, np.nan]})
    published = pd.DataFrame({"Model": list("bac"), "LR": ["9.1", "0.10", "NaN"]})
    assert side_by_side(PaperTable("1", "", ours, keys=2), published) == (
        ["Model", "Window", "LR"],
        [
            ["b", "1", "9.1 / –"],
            ["a", "1", "0.10 / 0.126"],
            ["a", "2", "0.10 / 2.00"],
            ["c", "", "NaN / –"],
        ],
    )


@pytest.mark.parametrize(
    ("cases", "verdict"),
    [
        ([True, True], "Holds: true in 2 of 2"),
        ([True, True, False], "Holds in part: true in 2 of 3"),
        ([True, False], "Fails: true in 1 of 2"),
        ([], "Not tested"),
    ],
)
def test_a_verdict_counts_the_cases(cases, verdict):
    assert Claim("", cases, "").verdict == verdict


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.long
def test_a_figure_spells_the_letters_that_its_font_lacks():
    figure, (axes,) = drawing.panels("Zürich 日", 1, 1, 1.0, 3.0)
    axes.bar(["経"], [1.0])
    axes.set_yticks([0.5], ["東"])
    drawing.rendered(figure, "")
    assert figure.get_suptitle() == "Zürich (U+65E5)"
    assert axes.get_xticklabels()[0].get_text() == "(U+7D4C)"
