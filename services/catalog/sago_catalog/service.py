"""Data Management, as the processes that run it see it."""

from sago_catalog import routes
from sago_catalog.indexing import index_aip, index_events
from sago_platform.jobs import Handler
from sago_platform.messages import IndexAip, IndexEvents
from sago_platform.service import Service

CATALOG = Service(
    name="catalog",
    routers=[routes.router],
    handlers=[Handler(IndexAip, index_aip), Handler(IndexEvents, index_events)],
)
