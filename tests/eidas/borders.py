"""The demo with its berichtenservice, its koppelpunt and two test member states."""

import json
import re
from contextlib import contextmanager

from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.demo.borders import Borders
from tests.etd.support import BrokerDemo
from tests.support.running import edit

EB = "urn:etoegang:EB:00000099000000000100:entities:9000"


class BorderDemo(BrokerDemo):
    def __init__(self, built_demo, folder):
        super().__init__(built_demo, folder)
        self.borders, self.states = Borders(self.federation), {}
        self.config_file = self.folder / "bronpoort.toml"
        edit(
            self.config_file,
            'signers = {XA = "eidas/nodes/XA.pem"',
            'signers = {XB = "eidas/nodes/XB.pem", XA = "eidas/nodes/XA.pem"',
        )

    @contextmanager
    def served(self, **environment):
        def abroad(database):
            for country in ("XA", "XB"):
                self.states[country] = self.borders.member_state(self.logins.origin, database, country)
            return [route for state in self.states.values() for route in state.routes()]

        with super().served(abroad, **environment) as installation:
            yield installation

    def officer(self, *arguments, typed=None):
        command = ["koppelpunt", *arguments, "--config", str(self.config_file), "--json"]
        done = CliRunner().invoke(app, command, input=typed, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout)


def listed(page, name):
    """A description list of a page that BeautifulSoup has read."""
    found = page.find(id=name)
    pairs = zip(found.find_all("dt"), found.find_all("dd"), strict=True) if found else ()
    return {term.get_text().strip(): " ".join(value.get_text().split()) for term, value in pairs}


def light_tables(origin, roles=("connector", "proxy"), secret="token.secret", ignite=True):
    lines = ["[eidas.node.light]", *([f'ignite = "{origin}/ignite"'] if ignite else ())]
    for role in roles:
        lines += [f"[eidas.node.light.{role}]", f'url = "{origin}/{role}"']
        lines += [f'{way}_secret = "{secret}"' for way in ("request", "response")]
        lines += ['countries = "XA"'] if role == "connector" else []
    return "\n".join(lines)


def with_node(configuration, tables):
    """These tables take the place of the demo's SAML node."""
    return re.sub(r"\[eidas\.node\.saml]\n(?:.+\n)+", lambda _: f"{tables}\n", configuration)
