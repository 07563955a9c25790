"""Templates and their words. Text from the catalog or a certificate is always escaped."""

import base64
import hashlib
from collections.abc import Mapping
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from bronpoort.catalog.model import Text
from bronpoort.clock import dutch_time
from bronpoort.pages.words import LANGUAGES, MONTHS, WORDS

_TEMPLATES = Path(__file__).parent / "templates"
_STYLE = (_TEMPLATES / "style.css").read_text(encoding="utf-8")
STYLE_SOURCE = f"'sha256-{base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()}'"


Words = Mapping[str, tuple[str, str]]


class Templates:
    """A site's own templates and words, ahead of the shared ones. The word `site` is its name."""

    def __init__(self, folder: Path | list[Path], words: Words, **constants: object) -> None:
        self.words = {**WORDS, **words}
        self._folders, self._constants = folder if isinstance(folder, list) else [folder], constants
        self._environments = {one: self._environment(one) for one in LANGUAGES}

    def extended(self, folder: Path, words: Words) -> "Templates":
        return Templates([folder, *self._folders], {**self.words, **words}, **self._constants)

    def render(self, template: str, language: str, /, **values: Any) -> str:
        return self._environments[language].get_template(f"{template}.html").render(values)

    def say(self, language: str, key: str, /, **values: object) -> Markup:
        return Markup(self.words[key][LANGUAGES.index(language)]).format(**values)

    def _period(self, language: str, days: int) -> Markup:
        count, unit = (days, "day") if days % 365 else (days // 365, "year")
        return self.say(language, unit if count == 1 else f"{unit}s", count=count)

    def _environment(self, language: str) -> Environment:
        environment = Environment(
            loader=FileSystemLoader([*self._folders, _TEMPLATES]),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        environment.globals.update(
            self._constants, language=language, style=Markup(_STYLE), say=partial(self.say, language)
        )
        for one in (_text, _date, _day, _moment, self._period):
            environment.filters[one.__name__[1:]] = partial(one, language)
        environment.filters["name"] = Markup("<bdi>{}</bdi>").format
        return environment


def _text(language: str, text: Text) -> Markup:
    """Isolated, so that a mark that turns the writing direction cannot garble the words around it."""
    spoken, words = ("en", text.en) if language == "en" and text.en else ("nl", text.nl)
    return Markup('<bdi lang="{}">{}</bdi>').format(spoken, words)


def _date(language: str, day: date) -> str:
    return f"{day.day} {MONTHS[language][day.month - 1]} {day.year}"


def _day(language: str, seconds: int) -> str:
    return _date(language, datetime.fromtimestamp(seconds, dutch_time()))


def _moment(language: str, seconds: int) -> str:
    clock = f"{datetime.fromtimestamp(seconds, dutch_time()):%H:%M}"
    return f"{_day(language, seconds)}, {clock}{' UTC' if dutch_time() is UTC else ''}"
