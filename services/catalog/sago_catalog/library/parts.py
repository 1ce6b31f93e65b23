"""What the library adds to the service."""

from typing import Any

from fastapi import APIRouter

from sago_catalog.library import routes
from sago_platform.jobs import Handler

ROUTERS: list[APIRouter] = [routes.router]
HANDLERS: list[Handler[Any]] = []
