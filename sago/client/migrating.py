"""The client's methods for policy, migrations and access copies."""

from sago.client.connection import Connection


class Migrating:
    _connection: Connection
