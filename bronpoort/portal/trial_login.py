"""The test login: whoever types a BSN from the test range is that person."""

import re
from collections.abc import Mapping

from markupsafe import Markup

from bronpoort.catalog.assurance import LEVELS
from bronpoort.identifiers import is_bsn
from bronpoort.portal.login import Attempt, Failed, Identified
from bronpoort.portal.rendering import render

TEST_RANGE = "99999"


class TrialLogin:
    is_test = True
    returns_from_elsewhere = False

    async def start(self, attempt: Attempt) -> Markup:
        return Markup(render("trial_login", attempt.language, attempt=attempt, levels=LEVELS))

    async def finish(self, answer: Mapping[str, str]) -> Identified | Failed:
        relay, bsn = answer.get("relay", ""), re.sub(r"[\s.-]", "", answer.get("bsn", ""))
        if not (is_bsn(bsn) and bsn.startswith(TEST_RANGE)):
            return Failed(relay, "bsn")
        for level in LEVELS:
            if level == answer.get("level"):
                return Identified(relay, bsn, level, by_test_login=True)
        return Failed(relay, "level")
