"""`bronpoort consent`."""

from bronpoort.cli.options import group

app = group("Manage consents.")
