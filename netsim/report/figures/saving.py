"""Figures as files and in notebooks, with users' names as they were typed, in a font that has their characters."""

import base64
import html
import io
import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib import font_manager, patheffects
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from netsim.errors import warn

_DPI = 130
_OTHER_CUTS = ("bold", "italic", "oblique", "light", "thin", "black", "medium", "mono")


class PaperFigure(Figure):
    """A figure whose PDF a journal accepts, and which a notebook shows without `%matplotlib inline`."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # A PdfPages embeds its fonts when it is closed, by the settings of that moment. Ours would garble its text.
        is_page = hasattr(fname, "get_pagecount")
        with matplotlib.rc_context({} if is_page else {"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        return render(self, "png")


class Gallery(dict[str, Figure]):
    """Figures by name. A notebook shows them all."""

    def _repr_html_(self) -> str:
        return "".join(
            f"<figure><figcaption><code>{html.escape(name)}</code></figcaption>"
            f'<img alt="{html.escape(name)}" style="max-width: 100%" '
            f'src="data:image/png;base64,{base64.b64encode(render(figure, "png")).decode()}"></figure>'
            for name, figure in self.items()
        )


def render(figure: Figure, suffix: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `typeset` has said so once, with the remedy
        figure.savefig(buffer, format=suffix, dpi=max(_DPI, figure.dpi))
    return buffer.getvalue()


class _Fallback(NamedTuple):
    family: str
    characters: frozenset[str]
    is_truetype: bool


def typeset(texts: Sequence[Text]) -> None:
    """Keep the texts from being read as mathematics, and find fonts for their characters."""
    for text in texts:
        if "$" in text.get_text():
            text.set_parse_math(False)
    lacking = {text: characters for text in texts if (characters := _lacking(text))}
    fallbacks = _fallbacks(frozenset().union(*lacking.values()))
    for text, characters in lacking.items():
        needed = [fallback for fallback in fallbacks if fallback.characters & characters]
        text.set_fontfamily([*text.get_fontfamily(), *(fallback.family for fallback in needed)])
        if not all(fallback.is_truetype for fallback in needed):
            # Matplotlib would embed the font in a PDF as TrueType, which it is not. This draws outlines instead.
            text.set_path_effects([patheffects.Normal()])


def _lacking(text: Text) -> frozenset[str]:
    if text.get_text().isascii():
        return frozenset()
    font = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    return frozenset(c for c in text.get_text() if c.isprintable() and not font.get_char_index(ord(c)))


@cache
def _fallbacks(characters: frozenset[str]) -> list[_Fallback]:
    """Find installed fonts for the characters. The cache also keeps each figure from repeating the warning."""
    found: list[_Fallback] = []
    # Matplotlib's own list is made once, and misses the fonts that were installed later.
    for path in sorted(font_manager.findSystemFonts(), key=_plainness) if characters else []:
        try:
            font = FT2Font(path)
            has = frozenset(c for c in characters if font.get_char_index(ord(c)))
            if not has or "lastresort" in font.family_name.lower().replace(" ", ""):
                continue
            if all(entry.fname != path for entry in font_manager.fontManager.ttflist):
                font_manager.fontManager.addfont(path)
        except (OSError, RuntimeError):  # damaged, or only bitmaps
            continue
        profile = font.get_sfnt_table("maxp")
        found.append(_Fallback(font.family_name, has, is_truetype=bool(profile and profile["version"][0])))
        if not (characters := characters - has):
            break
    if characters:
        warn(
            f"no installed font has the characters {''.join(sorted(characters)[:12])}, so figures show boxes for "
            "them; install one, such as a Noto font, and run `netsim plot`"
        )
    return found


def _plainness(path: str) -> tuple[bool, bool, str]:
    name = Path(path).name.lower()
    return any(cut in name for cut in _OTHER_CUTS), "sans" not in name, name
