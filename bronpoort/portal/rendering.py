"""The portal's templates and words."""

from pathlib import Path

from bronpoort.pages.rendering import Templates
from bronpoort.portal import paths
from bronpoort.portal.approval_words import APPROVAL_WORDS, fitted
from bronpoort.portal.mandate_words import MANDATE_WORDS
from bronpoort.portal.wallet_words import WALLET_WORDS
from bronpoort.portal.words import WORDS

TEMPLATES = Templates(
    Path(__file__).parent / "templates",
    WORDS | MANDATE_WORDS | WALLET_WORDS | APPROVAL_WORDS,
    paths=paths,
    fitted=fitted,
)
render = TEMPLATES.render
