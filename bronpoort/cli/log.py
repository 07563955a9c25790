"""`bronpoort log`: checking, reading, exporting and pruning the logbook."""

from bronpoort.cli import log_check, log_export, log_prune, log_read
from bronpoort.cli.options import group

_TAKES_LOOSE_WORDS = {"allow_extra_args": True}

app = group("Check, read, export and prune the logbook.")
app.command(context_settings=_TAKES_LOOSE_WORDS)(log_check.verify)
app.command()(log_check.checkpoint)
app.command()(log_check.inspect)
app.command()(log_read.show)
app.command(context_settings=_TAKES_LOOSE_WORDS)(log_read.search)
app.command()(log_export.export)
app.command()(log_prune.prune)
