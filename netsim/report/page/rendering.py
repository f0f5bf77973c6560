"""The page's parts, put into its template."""

from collections.abc import Sequence
from importlib import resources

import jinja2

from netsim.common.text import printable
from netsim.report.page import charts
from netsim.report.page.charts import Json
from netsim.report.page.description import simulated, swept
from netsim.report.page.details import point_views
from netsim.report.page.explorer import explorer
from netsim.report.page.findings import figures_of, finding
from netsim.report.page.searches import search_views
from netsim.report.page.summary import saved_tables, summary
from netsim.report.page.trade_offs import trade_off_views
from netsim.report.quantities import legible
from netsim.report.searches import SearchResult, answer_sentences
from netsim.report.sweep import comparable
from netsim.report.trials import VERDICTS, answer_row
from netsim.results.highlights import remarks
from netsim.results.points import PointResult, StudyResult


def render_page(study: StudyResult, searches: Sequence[SearchResult] = ()) -> bytes:
    """Return the page of a study. `searches` are given where its points are the values that `solve` tried."""
    points = comparable(study.points)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.from_string(_text(__package__, "report.html.j2")).render(
        _search_parts(study, points, searches) if searches else _study_parts(study, points),
        study=study,
        name=_title(study.name),
        simulated=simulated(points),
        files=saved_tables(study.points),
        theme=charts.THEME,
        style=_text(__package__, "report.css"),
        script=_text(__package__, "report.js"),
        plotly=_text("plotly", "package_data/plotly.min.js"),  # the package loads its Python only on demand
    )
    return page.encode(errors="replace")


def _study_parts(study: StudyResult, points: list[PointResult]) -> Json:
    lead, sentences = finding(points)
    return {
        "lead": lead,
        "findings": [("", sentences)],
        "more": [("", [*map(legible, remarks(points))])],
        "swept": swept(points),
        "parts": {"sweep": explorer(points), "trade-off": trade_off_views(points), "point": point_views(points)},
        "table": summary(points, {}),
        "scenario": study.scenario,
        "is_search": False,
    }


def _search_parts(study: StudyResult, points: list[PointResult], searches: Sequence[SearchResult]) -> Json:
    """Return the parts of a search's page. The values on the way to an answer get no remarks."""
    answers, more = [answer_row(search) for search in searches], []
    for search, row in zip(searches, answers, strict=True):
        said = answer_sentences(search)[2:]
        if row is not None and not search.is_exact:  # a formula's answer has only a short run
            said += map(legible, [figures_of(points[row], "At the answer, the run shows"), *remarks([points[row]])])
        more.append((search.name, said))
    verdicts = {row: VERDICTS[its] for one in searches for row, its in zip(one.rows, one.verdicts, strict=True)}
    return {
        "lead": "search",
        "findings": [(search.name, answer_sentences(search)[:2]) for search in searches],
        "more": more,
        "swept": [],
        "parts": {"search": search_views(points, searches), "point": point_views(points, answers[0])},
        "table": summary(points, verdicts | {row: "the answer" for row in answers if row is not None}),
        "scenario": searches[0].scenario or study.scenario,
        "is_search": True,
    }


def _title(name: str) -> str:
    """Decode a file's name. In an ASCII locale Python gives its other bytes as surrogates, which are mostly UTF-8."""
    try:
        return printable(name.encode(errors="surrogateescape").decode())
    except UnicodeError:
        return printable(name)


def _text(package: str, path: str) -> str:
    return resources.files(package).joinpath(path).read_text(encoding="utf-8")
