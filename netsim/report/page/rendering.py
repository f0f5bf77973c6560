"""The page's parts, put into its template."""

from importlib import resources

import jinja2

from netsim.common.text import printable
from netsim.report.page import charts
from netsim.report.page.details import point_views
from netsim.report.page.explorer import explorer
from netsim.report.page.prose import main_figures, simulated, swept
from netsim.report.page.table import summary_table
from netsim.report.page.trade_offs import trade_off_views
from netsim.report.sweep import comparable
from netsim.results.points import StudyResult


def render_page(study: StudyResult) -> bytes:
    points = comparable(study.points)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.from_string(_text(__package__, "report.html.j2")).render(
        study=study,
        name=printable(study.name),
        simulated=simulated(points),
        swept=swept(points),
        main_figures=main_figures(points),
        explorer=explorer(points),
        trade_off=trade_off_views(points),
        details=point_views(points),
        table=summary_table(points),
        theme=charts.THEME,
        style=_text(__package__, "report.css"),
        script=_text(__package__, "report.js"),
        plotly=_text("plotly", "package_data/plotly.min.js"),  # the package loads its Python only on demand
    )
    return page.encode(errors="replace")


def _text(package: str, path: str) -> str:
    return resources.files(package).joinpath(path).read_text(encoding="utf-8")
