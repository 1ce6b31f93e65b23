"""Sago, an OAIS digital preservation repository. Its Python interface is `sago.client`."""
