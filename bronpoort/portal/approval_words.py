"""What the portal says instead, where a person approves for their wallet or for a check.

A key is that of the usual words, followed by the basis.
"""

_OWN_REQUEST = {
    "party": ("Uw wallet", "Your wallet"),
    "asks": ("Gegevens in uw wallet zetten", "Put data in your wallet"),
    "consent_title": ("Gegevens in uw wallet zetten", "Put data in your wallet"),
    "consent_lead": (
        "U vraagt een verklaring met uw gegevens aan voor uw eigen wallet. "
        "Daarna kiest u zelf aan wie u die laat zien.",
        "You are asking for a statement with your data, for your own wallet. "
        "After that, you choose who you show it to.",
    ),
    "how_long_text": (
        "Uw wallet heeft hoogstens {minutes} minuten om de verklaring op te halen. "
        "De verklaring is {period} geldig.",
        "Your wallet has at most {minutes} minutes to fetch the statement. "
        "The statement is valid for {period}.",
    ),
    "which_text": (
        "Bij een vakje kiest u zelf: alleen met een vinkje komt dat gegeven in uw wallet. "
        "Staat er 'nodig' bij? Dan hoort het altijd bij de verklaring.",
        "Where there is a box, you choose: that item goes to your wallet only if it is ticked. "
        "Is it marked 'needed'? Then it is always part of the statement.",
    ),
    "question": ("Wilt u deze gegevens in uw wallet?", "Do you want this data in your wallet?"),
    "question_text": (
        "Zeg alleen ja als u dit net zelf bent begonnen. Kreeg u de link van iemand anders? Kies dan nee. "
        "Bij nee wordt er niets opgehaald.",
        "Say yes only if you have just started this yourself. Did someone else send you the link? "
        "Then choose no. If you say no, nothing is fetched.",
    ),
    "yes": ("Ja, zet ze in mijn wallet", "Yes, put it in my wallet"),
    "no": ("Nee, dat wil ik niet", "No, I do not want that"),
    "fetched": ("Wat is er naar uw wallet gegaan?", "What went to your wallet?"),
    "fetch": ("Naar uw wallet, van {source}", "To your wallet, from {source}"),
    "nothing_fetched": ("Uw wallet heeft niets opgehaald.", "Your wallet has fetched nothing."),
    "expired": ("Afgerond", "Completed"),
    "active_on": ("Ophalen kan tot", "Collect until"),
    "expired_on": ("Ophalen kon tot", "Collection ended"),
    "withdraw_text": (
        "De verklaring in uw wallet is dan niet meer geldig. Doe dit als u uw telefoon kwijt bent.",
        "The statement in your wallet is then no longer valid. Do this if you have lost your phone.",
    ),
    "just_withdrawn": (
        "Uw toestemming is ingetrokken. De verklaring in uw wallet is niet meer geldig.",
        "Your consent has been withdrawn. The statement in your wallet is no longer valid.",
    ),
}

_VERIFICATION = {
    "asks": ("{party} wil uw gegevens laten controleren", "{party} wants to have your data checked"),
    "consent_title": ("Gegevens laten controleren", "Have data checked"),
    "consent_lead": (
        "{party} is een gekwalificeerde vertrouwensdienst en heeft al gegevens over u. "
        "Als u ja zegt, vergelijken wij die met het register. {party} hoort alleen of ze kloppen. "
        "Is alleen de schrijfwijze anders, dan geven we die van het register door.",
        "{party} is a qualified trust service provider, and already has data about you. "
        "If you say yes, we compare it with the register. {party} learns only whether it matches. "
        "If only the spelling differs, we pass on that of the register.",
    ),
    "how_long_text": (
        "Hoogstens {minutes} minuten. U kunt uw toestemming eerder intrekken.",
        "At most {minutes} minutes. You can withdraw your consent before then.",
    ),
    "kept_text": ("{party} mag de uitslag {period} bewaren.", "{party} may keep the result for {period}."),
    "which_text": (
        "Bij een vakje kiest u zelf: alleen met een vinkje controleren we dat gegeven. "
        "Staat er 'nodig' bij? Dan mag het altijd gecontroleerd worden als u ja zegt.",
        "Where there is a box, you choose: we check that item only if it is ticked. "
        "Is it marked 'needed'? Then it may always be checked if you say yes.",
    ),
    "question": ("Mag {party} deze gegevens laten controleren?", "May {party} have this data checked?"),
    "question_text": (
        "Bij nee wordt er niets gecontroleerd. Na uw keuze gaat u terug naar {party}.",
        "If you say no, nothing is checked. After you choose, you go back to {party}.",
    ),
    "yes": ("Ja, controleer mijn gegevens", "Yes, check my data"),
    "no": ("Nee, dat wil ik niet", "No, I do not want that"),
    "fetched": ("Wat is er gecontroleerd?", "What has been checked?"),
    "fetch": ("Gecontroleerd voor {party}, bij {source}", "Checked for {party}, at {source}"),
    "nothing_fetched": ("Er is niets gecontroleerd.", "Nothing has been checked."),
    "withdraw_text": (
        "Dit geldt meteen. De uitslag van een eerdere controle blijft bij {party}.",
        "This takes effect at once. The result of an earlier check stays with {party}.",
    ),
    "just_withdrawn": (
        "Uw toestemming is ingetrokken. {party} kan hiermee niets meer laten controleren.",
        "Your consent has been withdrawn. {party} can no longer use it to have anything checked.",
    ),
}

APPROVAL_WORDS = {
    "wallet": ("Wallet", "Wallet"),
    "goes_to": ("Terug naar", "Back to"),
    **{f"{key}_own_request": words for key, words in _OWN_REQUEST.items()},
    **{f"{key}_verification": words for key, words in _VERIFICATION.items()},
}


def fitted(key: str, approval: str | None) -> str:
    """The key of the words that fit this basis."""
    return own if (own := f"{key}_{approval}") in APPROVAL_WORDS else key
