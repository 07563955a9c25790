"""`[proxy]` and `[sectors.NAME]`."""

from bronpoort.documents import Model


class ProxySettings(Model):
    pass


class SectorSettings(Model):
    pass
