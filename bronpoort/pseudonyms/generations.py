"""What a recipient gets: the generation of its signed forms, and the versions of its keys."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from bronpoort.errors import InputError
from bronpoort.pseudonyms.structures import ExtraElements, Form, Kind

Generation = Literal["deprecated", "v1", "v2"]

_FORMS = {
    "deprecated": (Form.EI_DEPRECATED, Form.EP_DEPRECATED, Form.DEP),
    "v1": (Form.EI, Form.EP, Form.DEP),
    "v2": (Form.EI_V2, Form.EP_V2, Form.DEP_V2, Form.DEI_V2),
}


@dataclass(frozen=True, slots=True)
class Preference:
    """Without a `scheme_key_set_version`, a value stays in the key set in which it was activated."""

    generation: Generation = "v2"
    key_set_version: int = 1
    closing_key_version: int = 1
    scheme_key_set_version: int | None = None


def form_of(kind: Kind, generation: str, extra: ExtraElements) -> Form:
    if generation not in _FORMS:
        raise InputError(f"a generation is one of: {', '.join(_FORMS)}")
    form = next((form for form in _FORMS[generation] if form.kind is kind), None)
    if form is None:
        raise InputError(f"{kind.description} exists in generation v2 only, not in {generation}")
    if extra and not form.allows_extra_elements:
        raise InputError(f"extra elements exist in generation v2 only, not in {generation}")
    return form


def issuance_date(form: Form) -> str | None:
    return f"{datetime.now(UTC):%Y%m}01" if form.has_issuance_date else None
