"""What is held, what is at risk, and what has no path forward."""

from collections import Counter
from typing import get_args

from sqlalchemy import select
from sqlalchemy.orm import Session

from sago_planning.policy.revisions import policy_in_force
from sago_planning.policy.rules import Traits, rule_for
from sago_planning.resources import FormatRisk, Policy, Risk, RiskReport, Rule
from sago_planning.runs.showing import last_refusals
from sago_planning.tables import ProfileRow
from sago_platform.archive import Archive

_RISKS: tuple[Risk, ...] = get_args(Risk)


def _obstacle(policy: Policy, rule: Rule) -> str | None:
    """What keeps all of a rule's files from being migrated."""
    if rule.target is None:
        return "The policy has no target for it."
    [way] = (x for x in policy.targets if x.target == rule.target)
    return None if way.is_installed else f"{way.tool} is not installed."


def risks_now(archive: Archive) -> RiskReport:
    with archive.read() as session:
        return _report(session, policy_in_force(archive, session), last_refusals(session))


def _report(session: Session, policy: Policy, refused: Counter[tuple[str, str]]) -> RiskReport:
    """`refused` counts, by PUID and rule, the files whose last migration failed."""
    rules: dict[Traits, Rule] = {}
    lines: dict[tuple[str, str], FormatRisk] = {}
    aips: dict[tuple[str, str], set[str]] = {}
    encrypted: Counter[tuple[str, str]] = Counter()
    for row in session.execute(select(ProfileRow.__table__)):
        traits = Traits(row.puid, row.media_type, row.extension, row.codec)
        rule = rules.get(traits) or rules.setdefault(traits, rule_for(policy.rules, traits))
        if (key := (row.puid, rule.id)) not in lines:
            counts = dict.fromkeys(("files", "size", "aips", "migrated", "at_risk", "no_path"), 0)
            named = {"puid": row.puid or None, "name": row.name, "version": row.version}
            lines[key] = FormatRisk(**named, **counts, rule=rule, obstacle=None)
        line = lines[key]
        line.files, line.size = line.files + row.files, line.size + row.size
        line.migrated += row.migrated
        encrypted[key] += row.encrypted
        aips.setdefault(key, set()).add(row.aip_id)
    for key, line in lines.items():
        line.aips = len(aips[key])
        # A locked file is at risk whatever its format.
        waiting = line.files - line.migrated
        line.at_risk = min(waiting, encrypted[key]) if line.rule.risk == "low" else waiting
        if line.rule.risk != "low" and waiting and (obstacle := _obstacle(policy, line.rule)):
            line.no_path, line.obstacle = waiting, obstacle
        else:
            line.no_path = min(line.at_risk, encrypted[key] + refused[key])
            causes = {"Encrypted": encrypted[key], "Refused by the last migration": refused[key]}
            said = " ".join(f"{cause}: {count:,}." for cause, count in causes.items() if count)
            line.obstacle = said if line.no_path else None
    items = sorted(
        lines.values(),
        key=lambda x: (
            not x.at_risk,
            -_RISKS.index(x.rule.risk),
            -x.files,
            x.puid or "",
            x.rule.id,
        ),
    )
    totals = ("files", "size", "migrated", "at_risk", "no_path")
    return RiskReport(
        policy_revision=policy.revision,
        by_risk={risk: sum(x.files for x in items if x.rule.risk == risk) for risk in _RISKS},
        items=items,
        **{name: sum(getattr(x, name) for x in items) for name in totals},
    )
