"""The pages for depositing, and for deciding on deposits."""

from sago_ingest.pages import agreements, deposits

ROUTERS = [deposits.router, agreements.router]
