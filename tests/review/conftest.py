import json
import shutil

import pytest

from tests.review.support import HOSTILE, review
from tests.support.outside import opa_program
from tests.support.running import edit, running

HOUSE_RULES = f"""package house

asks(field) if field in input.resource.properties.reads[_].fields

deny contains {json.dumps(HOSTILE)} if asks("adresgegevens.postcode")

deny contains "Not for advisers." if {{
	asks("inkomensgegevens.peilDatum")
	input.subject.id == "00000099000000000002"
}}
"""


@pytest.fixture(scope="session")
def site(built_demo, tmp_path_factory):
    """The report on the demo as its first run leaves it."""
    return review(shutil.copytree(built_demo, tmp_path_factory.mktemp("plain") / "demo"))


@pytest.fixture(scope="session")
def changed_site(built_demo, tmp_path_factory):
    """After two starts with a second policy, which has hostile text, house rules and one more field."""
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("changed") / "demo")
    catalog, quoted = folder / "policy" / "catalog", json.dumps(HOSTILE)
    for text in ("Aankoop woning", "Buying a home", "Beoordelen van een hypotheekaanvraag", "Tax year"):
        edit(catalog / "aankoop-woning.yaml", text, quoted)
    extra = f"      inkomenUitBox3:\n        label: {{nl: Vermogen}}\n        purpose: {{nl: {quoted}}}\n"
    edit(catalog / "hypotheekbeheer.yaml", "      peilDatum:\n", f"{extra}      peilDatum:\n")
    (folder / "policy" / "rules").mkdir()
    (folder / "policy" / "rules" / "house.rego").write_text(HOUSE_RULES)
    edit(folder / "bronpoort.toml", "[logbook]\n", "[logbook]\nretention_days = 730\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BRONPOORT_OPA", opa_program())
        for _ in range(2):
            with running(folder):
                pass
        return review(folder)
