"""The client's methods for policy, migrations and access copies."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from sago.client.connection import Connection, at, poll, silently
from sago_planning.resources import (
    Copying,
    Derivative,
    DigitisationReport,
    FileCopies,
    Identification,
    Migration,
    Policy,
    PolicyRevision,
    RiskReport,
    Rule,
    RunFile,
    ScanningReport,
)

Run = TypeVar("Run", Migration, Identification)


def _path(run: Migration | Identification, *more: str) -> str:
    return at("migrations" if isinstance(run, Migration) else "identifications", run.id, *more)


class Migrating:
    _connection: Connection

    def policy(self) -> Policy:
        return self._connection.get(Policy, "/policy")

    def set_policy(
        self,
        rules: Sequence[Rule | Mapping[str, Any]] | None,
        reason: str,
        *,
        revision: int | None = None,
    ) -> Policy:
        """None restores the rules that Sago ships. `revision` is the one that was edited."""
        given = None if rules is None else [dict(rule) for rule in rules]
        return self._connection.send(
            Policy, "PUT", "/policy", rules=given, reason=reason, revision=revision
        )

    def policy_revisions(self) -> Iterator[PolicyRevision]:
        return self._connection.each(PolicyRevision, "/policy/revisions")

    def risks(self) -> RiskReport:
        return self._connection.get(RiskReport, "/risks")

    def migrate(
        self,
        *,
        format: str | None = None,
        aip_id: str | None = None,
        collection: str | None = None,
        to: str | None = None,
        dry_run: bool = False,
    ) -> Migration:
        order = {"format": format, "aip_id": aip_id, "collection": collection, "to": to}
        return self._connection.send(Migration, "POST", "/migrations", dry_run=dry_run, **order)

    def migration(self, migration_id: str) -> Migration:
        return self._connection.get(Migration, at("migrations", migration_id))

    def migrations(self) -> Iterator[Migration]:
        return self._connection.each(Migration, "/migrations")

    def identify(
        self, *, format: str | None = None, aip_id: str | None = None, collection: str | None = None
    ) -> Identification:
        order = {"format": format, "aip_id": aip_id, "collection": collection}
        return self._connection.send(Identification, "POST", "/identifications", **order)

    def wait_for(
        self, run: Run, *, timeout: float | None = None, on_look: Callable[[Run], None] = silently
    ) -> Run:
        """Until a migration or an identification is done, cancelled or failed."""

        def is_over(latest: Run) -> bool:
            on_look(latest)
            return latest.state not in ("running", "cancelling")

        return poll(lambda: self._connection.get(type(run), _path(run)), is_over, timeout)

    def cancel(self, run: Run) -> Run:
        return self._connection.send(type(run), "POST", _path(run, "cancel"))

    def outcomes(
        self, run: Migration | Identification, outcome: str | None = None
    ) -> Iterator[RunFile]:
        return self._connection.each(RunFile, _path(run, "files"), outcome=outcome, limit=1000)

    def derivative(self, derivative_id: str) -> Derivative:
        return self._connection.get(Derivative, at("derivatives", derivative_id))

    def derivatives(self, aip_id: str | None = None) -> Iterator[Derivative]:
        return self._connection.each(Derivative, "/derivatives", aip_id=aip_id)

    def withdraw(self, derivative_id: str, reason: str) -> Derivative:
        path = at("derivatives", derivative_id, "withdraw")
        return self._connection.send(Derivative, "POST", path, reason=reason)

    def withdraw_migration(self, migration_id: str, reason: str) -> Migration:
        path = at("migrations", migration_id, "withdraw")
        return self._connection.send(Migration, "POST", path, reason=reason)

    def access_copies(self, aip_id: str) -> Iterator[FileCopies]:
        return self._connection.each(FileCopies, at("access-copies", aip_id, "files"))

    def make_access_copies(self, aip_id: str, *, afresh: bool = False) -> Copying:
        return self._connection.send(
            Copying, "POST", "/access-copies", aip_id=aip_id, afresh=afresh
        )

    def wait_for_access_copies(self, aip_id: str, *, timeout: float | None = None) -> Copying:
        def look() -> Copying:
            return self._connection.get(Copying, at("access-copies", aip_id))

        return poll(look, lambda copying: copying.state != "making", timeout)

    def scanning_report(
        self,
        *,
        aip_id: str | None = None,
        collection: str | None = None,
        carrier: str | None = None,
        limit: int | None = None,
    ) -> ScanningReport:
        wanted = {"aip_id": aip_id, "collection": collection, "carrier": carrier, "limit": limit}
        return self._connection.get(ScanningReport, "/reports/scanning", **wanted)

    def digitisation_report(
        self, *, collection: str | None = None, limit: int | None = None
    ) -> DigitisationReport:
        wanted = {"collection": collection, "limit": limit}
        return self._connection.get(DigitisationReport, "/reports/digitisation", **wanted)
