"""What every route needs: the archive, the caller and a way to refuse."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, Path, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from sago_platform.accounts import STAFF, Caller, caller_with
from sago_platform.archive import Archive
from sago_platform.resources import Role
from sago_standards.problems import Problem

API = "/api/v1"


class ApiError(Exception):
    def __init__(
        self,
        status: int,
        detail: str,
        problems: Sequence[Problem] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status, self.problems, self.headers = status, list(problems), dict(headers or {})


def not_found(what: str, id: str) -> ApiError:
    """Also the answer for another's deposit, so that ids cannot be probed."""
    return ApiError(404, f"There is no {what} {id}, or it is not yours to see.")


async def _archive(request: Request) -> Archive:
    archive: Archive = request.app.state.archive
    return archive


TheArchive = Annotated[Archive, Depends(_archive)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]

# PostgreSQL cannot compare text that holds NUL.
PRINTABLE = r"^[^\x00-\x1f]*$"
Id = Annotated[str, Path(pattern=PRINTABLE)]
Filter = Annotated[str | None, Query(pattern=PRINTABLE)]


class Allow:
    """A route's rule: these roles, and admins."""

    def __init__(self, *roles: Role) -> None:
        self.roles = [role for role in Role if role in roles or role is Role.ADMIN]

    def __call__(self, request: Request, archive: TheArchive, credentials: _Bearer) -> Caller:
        with archive.read() as session:
            caller = caller_with(session, credentials.credentials) if credentials else None
        if caller is None:
            detail = (
                "The token is unknown or revoked."
                if credentials
                else "Send a token as `Authorization: Bearer …`. `sago token create` makes one."
            )
            raise ApiError(401, detail, headers={"WWW-Authenticate": "Bearer"})
        request.state.caller = caller
        if caller.role not in self.roles:
            needed = " or ".join(self.roles)
            raise ApiError(403, f"This needs the role {needed}; the token's is {caller.role}.")
        return caller


class Public:
    """A route's rule: anyone may call it. It gives the caller, if there is one."""

    def __call__(
        self, request: Request, archive: TheArchive, credentials: _Bearer
    ) -> Caller | None:
        if credentials is None:
            return None
        with archive.read() as session:
            caller = caller_with(session, credentials.credentials)
        if caller:
            request.state.caller = caller
        return caller


def public() -> Any:
    return Depends(Public())


def allow(*roles: Role) -> Any:
    return Depends(Allow(*roles))


Anyone = Annotated[Caller | None, public()]
Staff = Annotated[Caller, allow(*STAFF)]
StaffOrDepositor = Annotated[Caller, allow(*STAFF, Role.DEPOSITOR)]
Archivist = Annotated[Caller, allow(Role.ARCHIVIST)]
Officer = Annotated[Caller, allow(Role.OFFICER)]


def attachment(name: str) -> dict[str, str]:
    """Headers that hand a file over under its exact name, and never show it as a page."""
    return {
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}",
        "X-Content-Type-Options": "nosniff",
    }
