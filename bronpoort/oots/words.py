"""What the preview pages say, in Dutch and in English, on top of the portal's words."""

from bronpoort.pages.words import LANGUAGES

WORDS = {
    "evidence_asks": ("{party} vraagt om een bewijsstuk", "{party} asks for evidence"),
    "evidence_login": (
        "Log eerst in. Daarna ziet u het bewijsstuk en kiest u of wij het versturen.",
        "Log in first. Then you see the evidence, and choose whether we send it.",
    ),
    "evidence_who": ("Wie vraagt het", "Who asks"),
    "evidence_country": ("Land", "Country"),
    "evidence_procedure": ("Procedure", "Procedure"),
    "evidence_what": ("Bewijsstuk", "Evidence"),
    "evidence_title": ("Bewijsstuk bekijken", "Check your evidence"),
    "evidence_lead": (
        "Kijk of het klopt. Wij versturen het alleen als u ja zegt.",
        "Check that it is right. We only send it if you say yes.",
    ),
    "evidence_changed": (
        "Het bewijsstuk is opnieuw opgehaald. Er is nog niets verstuurd. Bekijk het en kies dan.",
        "The evidence was fetched anew. Nothing has been sent yet. Check it, and then choose.",
    ),
    "evidence_content": ("Dit staat erin", "What it says"),
    "evidence_about": (
        "Wij zetten erbij dat het gaat over {name}, geboren op {born}. Zo heeft {party} u genoemd.",
        "We add that it is about {name}, born on {born}. That is how {party} named you.",
    ),
    "evidence_valid": ("Het is {period} geldig.", "It is valid for {period}."),
    "evidence_document": ("Het document zelf (XML)", "The document itself (XML)"),
    "evidence_question": ("Mogen wij dit naar {party} sturen?", "May we send this to {party}?"),
    "evidence_question_text": (
        "Wat is verstuurd, kunnen wij niet terughalen. Klopt er iets niet? Kies dan nee. "
        "U kunt kiezen tot {deadline} (Nederlandse tijd).",
        "We cannot take back what has been sent. Is something wrong? Then choose no. "
        "You can choose until {deadline} (Dutch time).",
    ),
    "evidence_yes": ("Ja, verstuur het", "Yes, send it"),
    "evidence_no": ("Nee, verstuur het niet", "No, do not send it"),
    "evidence_waiting_title": ("Even geduld", "One moment"),
    "evidence_waiting_text": (
        "Wij wachten nog op een bericht van {party}. Dat duurt meestal een paar seconden.",
        "We are still waiting for a message from {party}. That usually takes a few seconds.",
    ),
    "evidence_look_again": ("Opnieuw kijken", "Look again"),
    "evidence_leave": ("Teruggaan zonder bewijsstuk", "Go back without evidence"),
    "not_you_title": ("Wij kunnen u dit bewijsstuk niet laten zien", "We cannot show you this evidence"),
    "not_you_text": (
        "Wij weten niet zeker of deze vraag over u gaat. Er is niets verstuurd. "
        "Bent u ingelogd als iemand anders? Log dan uit en log opnieuw in.",
        "We are not sure that this request is about you. Nothing has been sent. "
        "Are you logged in as someone else? Then log out, and log in again.",
    ),
    "no_evidence_title": ("Wij hebben dit bewijsstuk niet", "We do not have this evidence"),
    "no_evidence_text": (
        "De gevraagde gegevens over u staan niet in het register. Er is niets verstuurd.",
        "The register does not have this data about you. Nothing has been sent.",
    ),
    # How it ended
    "ended_accepted": ("Het bewijsstuk is onderweg", "The evidence is on its way"),
    "ended_accepted_text": ("Wij sturen het naar {party}.", "We are sending it to {party}."),
    "ended_late": ("De tijd is om", "Time has run out"),
    "ended_late_text": (
        "Er is niets verstuurd. Vraag het bewijsstuk opnieuw aan bij {party}.",
        "Nothing has been sent. Ask for the evidence again at {party}.",
    ),
    "ended_refused": ("Wij mogen dit bewijsstuk niet versturen", "We may not send this evidence"),
    "ended_failed": ("Wij kunnen dit bewijsstuk niet maken", "We cannot produce this evidence"),
    "ended_unsent": ("Er is niets verstuurd", "Nothing has been sent"),
    "ended_unsent_text": (
        "{party} krijgt geen gegevens van ons. Vraag daar hoe u het bewijs anders kunt leveren.",
        "{party} gets no data from us. Ask them how else you can give this proof.",
    ),
    "back_to": ("Verder naar {host}", "Go on to {host}"),
    "back_unvouched": (
        "Dit adres stond in de link waarmee u hier kwam. Ga alleen verder als u daar bent begonnen.",
        "This address was in the link that brought you here. Only go on if that is where you started.",
    ),
    "back_yourself": (
        "Ga nu terug naar de website waar u bent begonnen.",
        "Now go back to the website where you started.",
    ),
}

# The procedures of annex II to the SDG Regulation, by their codes in OOTS.
_PROCEDURES = {
    "00": ("Een test", "A test"),
    "R1": ("Een geboortebewijs aanvragen", "Getting proof of birth"),
    "S1": ("Een bewijs van woonplaats aanvragen", "Getting proof of where you live"),
    "T1": ("Studiefinanciering aanvragen", "Applying for student finance"),
    "T2": ("Aanmelden voor het hoger onderwijs", "Applying to higher education"),
    "T3": ("Een diploma laten erkennen", "Having a diploma recognised"),
    "U1": ("Laten bepalen waar u sociaal verzekerd bent", "Finding out where you are socially insured"),
    "U2": ("Een wijziging voor een uitkering doorgeven", "Reporting a change that affects a benefit"),
    "U3": ("Een Europese zorgpas aanvragen", "Getting a European health insurance card"),
    "U4": ("Aangifte inkomstenbelasting doen", "Filing an income tax return"),
    "V1": ("Een verhuizing doorgeven", "Reporting a move"),
    "V2": ("Een voertuig registreren", "Registering a vehicle"),
    "V3": ("Een tolvignet aanvragen", "Getting a road toll sticker"),
    "V4": ("Een milieusticker aanvragen", "Getting an emission sticker"),
    "W1": ("Pensioen aanvragen", "Claiming a pension"),
    "W2": ("Pensioengegevens opvragen", "Asking about your pension"),
    "X1": ("Een bedrijf starten, wijzigen of stoppen", "Starting, changing or ending a business"),
    "X2": ("Inschrijven als werkgever", "Registering as an employer"),
    "X3": ("Werknemers aanmelden", "Registering employees"),
    "X4": ("Aangifte vennootschapsbelasting doen", "Filing a corporate tax return"),
    "X5": ("Het einde van een dienstverband melden", "Reporting that an employment has ended"),
    "X6": ("Premies voor werknemers betalen", "Paying contributions for employees"),
}


def procedure_name(code: str, language: str) -> str:
    return f"{_PROCEDURES[code][LANGUAGES.index(language)]} ({code})" if code in _PROCEDURES else code
