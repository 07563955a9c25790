import csv
import io
import json

from typer.testing import CliRunner

from bronpoort.cli.main import app

HOSTILE = '=1+1;@SUM(A1)</bdi><script>document.title="x"</script><img src=x>"\'{{ 7*7 }}%s'


def review(folder, out=None):
    """Runs `bronpoort review` in this process. Its errors are raised."""
    out = out or folder / "report"
    arguments = ["review", "--config", str(folder / "bronpoort.toml"), "--out", str(out), "--json"]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return out


def data(site):
    return json.loads((site / "report.json").read_bytes())


def rows(site, name):
    text = (site / f"{name}.csv").read_bytes().decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text, newline=""), delimiter=";"))


def cells(site):
    return {(row["service"], row["field"]): row["verdict"] for row in rows(site, "matrix")}
