"""The officer's pages for risks, migrations, the format policy and photographs."""

from sago_planning.pages import derivatives, photographs, policy, risks, runs
from sago_planning.pages.site import PAGES

ROUTERS = [risks.router, runs.router, derivatives.router, policy.router, photographs.router]
PAGES.panels |= {10: risks.formats_chart, 20: risks.risk_chart}
