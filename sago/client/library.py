"""The client's methods for library records."""

from sago.client.connection import Connection


class Library:
    _connection: Connection
