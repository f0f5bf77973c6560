"""The summary as Markdown and LaTeX."""

import re
import shutil
import string
import subprocess
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt  # comes with Rich

from netsim import InputError, Study
from netsim.report.table import rounded
from netsim.results.metrics import Estimate
from tests.report import made_up
from tests.report.made_up import DELTA, LOAD, UNITS

NAMES = [r"[1] a_b & 5% $x$ #2 {c}", r"*\input{x} <b>y</b> ~z^ | --w `q`", string.punctuation]


def study(names=NAMES):
    points = [made_up.two_classes(point) for point in made_up.sweep(case=names, **{DELTA: [0.1, 0.2]})]
    return Study(made_up.study(points))


def test_a_table_has_units_percentages_and_intervals():
    point = made_up.point({LOAD: 0.5}, blocking=0.0781234, wait=0.0123456, packet_loss=2.1e-7)
    lines = Study(made_up.study([replace(point, units=UNITS)])).table(["blocking", "wait", "packet_loss"]).splitlines()
    head, _, row = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines[:3])
    assert head[:3] == ["Offered load", "Blocking (%)", "Wait for a decision (ms)"]
    assert row == ["0.5", "7.8 (7.0–9.4)", "12.3 (11.1–14.8)", "2.10 (1.89–2.52) × 10⁻⁷"]


@settings(max_examples=200, derandomize=True)
@given(st.floats(1e-12, 1e9), st.floats(0, 1), st.floats(1e-5, 1e3))
def test_rounding_moves_no_number_by_more_than_a_twentieth_of_the_half_width(value, below, above):
    estimate = Estimate(value, value * (1 - below), value * (1 + above))
    *texts, power = rounded(estimate)
    for text, number in zip(texts, estimate, strict=True):
        assert abs(float(text.replace(",", "")) * 10**power - number) <= 0.0251 * (estimate.high - estimate.low)
    assert texts[0] != "0"


def test_names_stay_text_in_markdown():
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(study().table("blocking.video"))
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for cell in cells for child in cell} == {"text"}
    assert [cell[0].content for cell in cells[3:-1:6]] == NAMES


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex and pdftotext")
def test_latex_compiles_without_packages_and_names_stay_text(tmp_path):
    table = study([*NAMES, "débit λ"]).table(["blocking"], format="latex")
    (tmp_path / "t.tex").write_text(rf"\documentclass{{article}}\begin{{document}}\tiny {table}\end{{document}}")
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True)
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "t.pdf", "-"], text=True)
    for part in ("[1]a", "&5%$x$#2{c}", r"*\input{x}<b>y</b>", "|--w", "1.96(1.76–2.35)", "λ"):
        assert part in re.sub(r"\s", "", text)


@pytest.mark.parametrize(
    ("columns", "markup", "message"),
    [
        (["bloking"], "latex", "did you mean blocking"),
        ([], "latex", "must be a list"),
        (3, "latex", "must be a list"),
        (["peak_blocking"], "markdown", "no point of this study has a value"),
        (None, "html", r"format: must be markdown \| latex"),
    ],
)
def test_what_cannot_be_tabulated_is_refused(columns, markup, message):
    with pytest.raises(InputError, match=message):
        study().table(columns, markup)
