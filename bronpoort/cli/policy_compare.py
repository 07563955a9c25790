"""`bronpoort policy`: the commands that compare two policies."""

import typer

app = typer.Typer()
