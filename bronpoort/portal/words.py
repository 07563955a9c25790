"""Everything that the portal itself says, in Dutch and in English."""

WORDS = {
    "site": ("Toestemmingsportaal", "Consent portal"),
    "overview": ("Mijn toestemmingen", "My consents"),
    # Logging in
    "asks": ("{party} vraagt uw toestemming", "{party} asks for your consent"),
    "login_for_request": (
        "Het gaat om: {service}. Log eerst in. Daarna ziet u welke gegevens het zijn en kiest u ja of nee.",
        "This is about: {service}. Log in first. Then you see which data it is, and choose yes or no.",
    ),
    "login_for_overview": (
        "Log in om te zien wie uw gegevens mag ophalen. U kunt een toestemming hier ook intrekken.",
        "Log in to see who may fetch your data. You can also withdraw a consent here.",
    ),
    "too_low": (
        "Hiervoor moet u op een veiligere manier inloggen. Log opnieuw in, met minstens het niveau {level}.",
        "You need a safer way of logging in for this. Log in again, with at least the level {level}.",
    ),
    "timed_out": (
        "U was niet meer ingelogd. Uw keuze is niet opgeslagen. Log in en kies opnieuw.",
        "You were no longer logged in. Your choice was not saved. Log in and choose again.",
    ),
    "logged_out": ("U bent uitgelogd.", "You have logged out."),
    "not_finished": (
        "Het inloggen is niet gelukt. Zorg dat cookies aan staan en probeer het opnieuw.",
        "We could not log you in. Make sure that cookies are on, and try again.",
    ),
    "test_login": ("Testlogin", "Test login"),
    "test_login_text": (
        "Dit is geen DigiD. Iedereen kan hier inloggen als een verzonnen persoon.",
        "This is not DigiD. Anyone can log in here as a made-up person.",
    ),
    "test_bsn": ("Test-BSN", "Test BSN"),
    "test_bsn_hint": (
        "Negen cijfers, te beginnen met 99999. Bijvoorbeeld 999990019.",
        "Nine digits, starting with 99999. For example 999990019.",
    ),
    "test_bsn_wrong": (
        "Dit is geen geldig test-BSN. Vul niet uw eigen BSN in.",
        "This is not a valid test BSN. Do not enter your own BSN.",
    ),
    "level": ("Betrouwbaarheidsniveau", "Assurance level"),
    "login_elsewhere": (
        "U logt in bij een inlogdienst en komt dan hier terug.",
        "You log in at a login service, and then return here.",
    ),
    "login_cancelled": ("U bent niet ingelogd.", "You have not logged in."),
    "login_failed": ("Inloggen is niet gelukt. Probeer het opnieuw.", "Logging in did not work. Try again."),
    "login_gone_title": ("Inloggen is niet gelukt", "Logging in did not work"),
    "login_gone_text": (
        "Deze link is al gebruikt of verlopen. Ga terug naar waar u begon en log opnieuw in.",
        "This link has been used or has expired. Go back to where you started and log in again.",
    ),
    "level_needed": ("U hebt minstens het niveau {level} nodig.", "You need at least the level {level}."),
    # The question
    "consent_title": ("Toestemming geven", "Give consent"),
    "consent_lead": (
        "{party} wil gegevens over u ophalen. Dat mag alleen als u ja zegt.",
        "{party} wants to fetch data about you. They may only do so if you say yes.",
    ),
    "what_for": ("Waarvoor", "What for"),
    "why": ("Waarom", "Why"),
    "how_long": ("Hoe lang", "How long"),
    "how_long_text": (
        "{period}. U kunt uw toestemming altijd eerder intrekken.",
        "{period}. You can withdraw your consent at any time.",
    ),
    "kept": ("Bewaren", "Storage"),
    "kept_text": ("{party} mag de gegevens {period} bewaren.", "{party} may keep the data for {period}."),
    "your_bsn": ("Uw BSN", "Your BSN"),
    "no_bsn": ("{party} krijgt uw BSN niet van ons.", "{party} does not get your BSN from us."),
    "which": ("Om welke gegevens gaat het?", "Which data is this about?"),
    "which_text": (
        "Bij een vakje kiest u zelf: alleen met een vinkje deelt u dat gegeven. "
        "Staat er 'nodig' bij? Dan deelt u het altijd als u ja zegt.",
        "Where there is a box, you choose: you share that item only if it is ticked. "
        "Is it marked 'needed'? Then you always share it if you say yes.",
    ),
    "required": ("nodig", "needed"),
    "question": ("Mag {party} deze gegevens ophalen?", "May {party} fetch this data?"),
    "question_text": (
        "Bij nee wordt er niets opgehaald. Na uw keuze gaat u terug naar {party}. "
        "Intrekken kan later bij Mijn toestemmingen.",
        "If you say no, nothing is fetched. After you choose, you go back to {party}. "
        "You can withdraw later under My consents.",
    ),
    "yes": ("Ja, ik geef toestemming", "Yes, I give consent"),
    "no": ("Nee, ik geef geen toestemming", "No, I do not give consent"),
    "changed": (
        "De vraag is net veranderd. Er is nog niets opgeslagen. Lees de vraag opnieuw en kies dan.",
        "The question has just changed. Nothing has been saved yet. Read it again, and then choose.",
    ),
    "nothing_ticked": (
        "U hebt niets aangevinkt. Vink minstens één gegeven aan, of kies nee.",
        "You have not ticked anything. Tick at least one item, or choose no.",
    ),
    # The overview
    "overview_lead": (
        "Hier ziet u wie uw gegevens mag ophalen, en wat er is opgehaald.",
        "Here you see who may fetch your data, and what has been fetched.",
    ),
    "none": ("Er zijn geen toestemmingen om te laten zien.", "There are no consents to show."),
    "partial": (
        "U ziet misschien niet alles. Log uit en log in met het niveau Substantieel om alles te zien.",
        "You may not see everything. Log out, and log in with the level Substantial to see it all.",
    ),
    "active": ("Actief", "Active"),
    "withdrawn": ("Ingetrokken", "Withdrawn"),
    "expired": ("Verlopen", "Expired"),
    "given_on": ("Gegeven op", "Given on"),
    "active_on": ("Geldig tot", "Valid until"),
    "withdrawn_on": ("Ingetrokken op", "Withdrawn on"),
    "expired_on": ("Verlopen op", "Expired on"),
    "agreed": ("Waar u ja op hebt gezegd", "What you said yes to"),
    "unlisted": ("Wordt niet meer aangeboden", "No longer offered"),
    "audience": ("Bestemd voor", "Meant for"),
    "at_login": ("Wat u deelt als u inlogt", "What you share when you log in"),
    "at_login_text": (
        "Zolang deze toestemming geldt, vragen we dit niet bij elke keer inloggen opnieuw.",
        "While this consent holds, we do not ask you again each time you log in.",
    ),
    "only_login": ("Alleen dat u bent ingelogd", "Only that you have logged in"),
    "fetched": ("Wat is er opgehaald?", "What has been fetched?"),
    "fetch": ("{party}, bij {source}", "{party}, from {source}"),
    "through": ("via {integrator}", "through {integrator}"),
    "no_fields": ("Alleen of er gegevens over u zijn", "Only whether there is data about you"),
    "nothing_fetched": ("Er is niets opgehaald.", "Nothing has been fetched."),
    "earlier": ("Eerder opgehaald ({count})", "Fetched earlier ({count})"),
    "more": (
        "U ziet de laatste {count} keer. Daarvoor zijn er ook gegevens opgehaald.",
        "You see the last {count} times. Data was also fetched before that.",
    ),
    "unreachable": (
        "We kunnen nu niet zien wat er is opgehaald bij: {sources}. Kijk later nog eens.",
        "Right now we cannot see what was fetched from: {sources}. Please look again later.",
    ),
    "no_history": (
        "We kunnen nu niet zien wat er is opgehaald. Kijk later nog eens.",
        "Right now we cannot see what was fetched. Please look again later.",
    ),
    "withdraw": ("Toestemming intrekken", "Withdraw consent"),
    "withdraw_text": (
        "Dit geldt meteen. Wat al is opgehaald, blijft bij {party}.",
        "This takes effect at once. What was already fetched stays with {party}.",
    ),
    "just_withdrawn": (
        "Uw toestemming is ingetrokken. {party} kan hiermee geen gegevens meer ophalen.",
        "Your consent has been withdrawn. {party} can no longer use it to fetch data.",
    ),
    "page": ("Pagina {number} van {last}", "Page {number} of {last}"),
    "previous": ("Vorige", "Previous"),
    "next": ("Volgende", "Next"),
    # When it cannot go on
    "answered_title": ("Deze vraag is al beantwoord", "This question has already been answered"),
    "answered_text": (
        "Het antwoord kan hier niet meer veranderen. Intrekken kan bij Mijn toestemmingen.",
        "The answer cannot be changed here. You can withdraw a consent under My consents.",
    ),
    "unknown_request_title": ("Deze link werkt niet meer", "This link no longer works"),
    "unknown_request_text": (
        "Ga terug naar de website van de organisatie en begin daar opnieuw.",
        "Go back to the organisation's website and start again there.",
    ),
    "withdrawn_service_title": ("Deze vraag geldt niet meer", "This question no longer applies"),
    "withdrawn_service_text": (
        "De organisatie kan deze gegevens niet meer vragen. Er is niets gedeeld.",
        "The organisation can no longer ask for this data. Nothing has been shared.",
    ),
}
