"""What the gemeente's pages say, in Dutch and in English."""

WORDS = {
    "site": ("Fictieve gemeente", "Fictitious municipality"),
    "home_title": ("Wat wilt u regelen?", "What would you like to do?"),
    "home_lead": (
        "Deze website is een dienstverlener die eHerkenning spreekt. "
        "Na het inloggen toont ze alles wat ze kreeg.",
        "This website is a dienstverlener that speaks eHerkenning. After the login it shows all that it got.",
    ),
    "force": ("Laat mij opnieuw inloggen (ForceAuthn)", "Make me log in again (ForceAuthn)"),
    "result_title": ("U bent ingelogd", "You are logged in"),
    "result_lead": ("Dit is alles wat de gemeente kreeg.", "This is all that the municipality got."),
    "login": ("De login", "The login"),
    "login_id": ("Id, voor GraphQL", "Id, for GraphQL"),
    "level": ("Niveau", "Level"),
    "user": ("Wie inlogde", "Who logged in"),
    "nobody": ("Geen nummer en geen pseudoniem.", "No number and no pseudonym."),
    "concerned": ("Namens wie", "On whose behalf"),
    "through": ("Via", "Through"),
    "branch": ("Vestiging", "Branch"),
    "attributes": ("Gegevens", "Details"),
    "failed_title": ("U bent niet ingelogd", "You are not logged in"),
    "status": ("Status", "Status"),
    "message": ("Toelichting", "Message"),
    "to_start": ("Naar het begin", "Back to the start"),
}
