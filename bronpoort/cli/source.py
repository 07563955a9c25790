"""`bronpoort source`."""

from bronpoort.cli.options import group
from bronpoort.cli.source_import import import_data

app = group("Work with the registers behind the gate.")
app.command("import")(import_data)
