"""`bronpoort source`."""

from bronpoort.cli.options import group

app = group("Work with the registers behind the gate.")
