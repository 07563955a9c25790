"""`[policy.bundle]`."""

from bronpoort.documents import Model


class BundleSettings(Model):
    url: str
