"""What an evidence type may say about who asks: member states, and the names of classifications."""

import re

from bronpoort.documents import suggestion

EDGE = "oots"
SECTOR = "oots"
"""Every requester is in this sector: the access point vouches that it is a competent authority."""

_EU = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK"
COUNTRIES = (*_EU.split(), "IS", "LI", "NO")
"""The member states, and the rest of the European Economic Area."""

_REPOSITORY = re.compile(r"https://sr\.(acc\.)?oots\.tech\.(?:ec\.)?europa\.eu/(.*)", re.IGNORECASE)


def country_code(text: str) -> str:
    """The Union writes EL where ISO 3166 has GR."""
    code = text.strip().upper()
    return "GR" if code == "EL" else code


def member_state(text: str) -> str:
    if (code := country_code(text)) not in COUNTRIES:
        hint = suggestion(code, COUNTRIES) or f" Known here: {', '.join(COUNTRIES)}."
        raise ValueError(f"'{text}' is not the code of a country in the EU or the EEA.{hint}")
    return code


def repository_key(uri: str) -> str:
    """The Semantic Repository's host gained `.ec` after OOTS 1.0. Its acceptance host stays another one."""
    found = _REPOSITORY.fullmatch(uri.strip())
    return f"{found[1] or ''}repository {found[2]}".lower() if found else uri.strip()
