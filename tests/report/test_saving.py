"""Figures as files and in notebooks, and users' names in them."""

import io
import re
import warnings
import zlib

import matplotlib
import pytest
from matplotlib import font_manager
from matplotlib.backends.backend_pdf import PdfPages

from netsim import NetsimWarning
from netsim.report.figures import render, saving
from netsim.report.figures.panels import entry, finish, panels
from netsim.report.figures.saving import Gallery

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def named(name):
    figure, [panel] = panels(1, size=(2, 1))
    panel.set_axis_off()
    return finish(figure, [entry(name)])


def saved(figure, suffix):
    figure.savefig(file := io.BytesIO(), format=suffix)
    return file.getvalue()


def test_a_pdf_that_the_user_saves_has_no_type_3_font_and_changes_no_setting():
    pdf = saved(named("δ"), "pdf")
    assert b"/CIDFontType2" in pdf
    assert b"/Type3" not in pdf
    assert matplotlib.rcParams["pdf.fonttype"] == 3


def test_the_text_of_a_page_among_others_suits_the_font_that_is_embedded_later():
    with PdfPages(file := io.BytesIO()) as pages:
        pages.savefig(named("HH"))
    content = zlib.decompress(re.search(rb"stream\n(.*?)endstream", file.getvalue(), re.DOTALL)[1])
    assert b"/Type3" in file.getvalue()
    assert re.search(rb"\(HH?\)", content)  # one byte a character, as a Type 3 font has


def test_a_name_is_not_taken_for_mathematics():
    assert rb"$\nonsense$" in render(named(r"$\nonsense$"), "svg")


def test_chinese_names_find_a_font_that_matplotlibs_cache_lacks(monkeypatch):
    with warnings.catch_warnings(action="ignore"):
        fallbacks = saving._fallbacks(frozenset("语音"))
    if not fallbacks:
        pytest.skip("no font for Chinese is installed")
    manager = font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", [font for font in manager.ttflist if "DejaVu" in font.name])
    manager._findfont_cached.cache_clear()
    saving._fallbacks.cache_clear()
    figure = named("语音 δ")
    saved(figure, "png")  # a missing glyph would warn
    pdf = saved(figure, "pdf")
    assert b"/Type3" not in pdf
    assert (b"/FontFile2" in pdf) == fallbacks[0].is_truetype


def test_characters_that_no_font_has_get_one_warning(monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    saving._fallbacks.cache_clear()
    with pytest.warns(NetsimWarning, match="no installed font has the characters 视频") as caught:
        [render(named("视频"), "png") for _ in range(2)]
    saving._fallbacks.cache_clear()
    assert len(caught) == 1


def test_a_notebook_can_show_one_figure_or_all():
    figure = named("voice")
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert Gallery(a=figure, b=figure)._repr_html_().count('src="data:image/png;base64,iVBOR') == 2
