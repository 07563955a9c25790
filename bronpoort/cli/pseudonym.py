"""`bronpoort pseudonym`."""

from bronpoort.cli.options import group

app = group("Work with BSNk pseudonyms.")
