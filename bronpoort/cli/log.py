"""`bronpoort log`."""

from bronpoort.cli.options import group

app = group("Check the logbook.")
