"""The risk report, and its charts in the overview."""

from collections import Counter

from fastapi import Response
from markupsafe import Markup

from sago_planning.pages.site import PAGES, Shown
from sago_planning.policy.risks import risks_now
from sago_planning.resources import RiskReport
from sago_platform.pages import View
from sago_platform.web import Staff

router = PAGES.router("/desk")

_BARS = 8


@router.get("/risks")
def show_risks(view: Shown, _: Staff) -> Response:
    return view.render("risks.html", report=risks_now(view.archive))


def _for_charts(view: View) -> RiskReport:
    """Both charts are drawn in one request."""
    if not hasattr(state := view.request.state, "risks"):
        state.risks = risks_now(view.archive)
    report: RiskReport = state.risks
    return report


def formats_chart(view: View) -> Markup:
    """A bar to a rule, since PRONOM has a dozen formats for what people call JPEG."""
    items, files, sizes = _for_charts(view).items, Counter[str](), Counter[str]()
    for line in items:
        files[line.rule.id] += line.files
        sizes[line.rule.id] += line.size
    rules = {line.rule.id: line.rule for line in items}
    bars = [(rules[id], count, sizes[id]) for id, count in files.most_common()]
    return view.fragment("formats_chart.html", bars=bars[:_BARS], rest=bars[_BARS:])


def risk_chart(view: View) -> Markup:
    return view.fragment("risk_chart.html", report=_for_charts(view))
