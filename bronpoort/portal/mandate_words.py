"""What Mijn machtigingen says, in Dutch and in English."""

MANDATE_WORDS = {
    "mandates": ("Mijn machtigingen", "My mandates"),
    "login_for_mandates": (
        "Log in om iemand te machtigen, een code in te vullen of een machtiging in te trekken.",
        "Log in to give a mandate, enter a code or withdraw a mandate.",
    ),
    # The list
    "mandates_lead": (
        "Met een machtiging regelt iemand zaken voor een ander. Iedereen logt in als zichzelf.",
        "With a mandate, someone arranges things for another. Everyone logs in as themselves.",
    ),
    "given": ("Door u gegeven", "Given by you"),
    "held": ("Aan u gegeven", "Given to you"),
    "none_given": ("U hebt niemand gemachtigd.", "You have not given anyone a mandate."),
    "none_held": ("Niemand heeft u gemachtigd.", "Nobody has given you a mandate."),
    "given_to": ("Aan {party}", "To {party}"),
    "held_from": ("Van {party}", "From {party}"),
    "someone": ("een persoon", "a person"),
    "offered": ("Nog niet aanvaard", "Not yet accepted"),
    "upcoming": ("Begint later", "Starts later"),
    "all_services": ("Alle diensten", "All services"),
    "legal_role": ("Wettelijke rol", "Legal role"),
    "bewindvoerder": ("Bewindvoerder", "Administrator (bewindvoerder)"),
    "curator": ("Curator", "Guardian (curator)"),
    "mentor": ("Mentor", "Mentor"),
    "branch": ("Vestiging", "Branch"),
    "for_whom": ("Voor wie", "For whom"),
    "for_clients": (
        "De organisatie, en wie haar heeft gemachtigd",
        "The organisation, and those who mandated it",
    ),
    "passed_on": ("Een ander: deze machtiging is doorgegeven", "Someone else: this mandate was passed on"),
    "starts_on": ("Geldig vanaf", "Valid from"),
    "passing_on": ("Doorgeven", "Passing on"),
    "allowed": ("Mag", "Allowed"),
    "not_allowed": ("Mag niet", "Not allowed"),
    "code_until": ("Code werkt tot", "Code works until"),
    "ended_mandates": ("Laatst beëindigde machtigingen", "Mandates that ended most recently"),
    # Withdrawing
    "withdraw_mandate": ("Machtiging intrekken", "Withdraw mandate"),
    "give_up_mandate": ("Machtiging stoppen", "Give up mandate"),
    "at_once": ("Dit geldt meteen.", "This takes effect at once."),
    "withdraw_passed_on": (
        "Dit geldt meteen, ook voor iedereen aan wie de machtiging is doorgegeven.",
        "This takes effect at once, also for everyone to whom the mandate was passed on.",
    ),
    "imposed": (
        "De rechter heeft dit bepaald. U kunt het hier niet intrekken.",
        "A court has ordered this. You cannot withdraw it here.",
    ),
    "mandate_withdrawn": ("De machtiging geldt niet meer.", "The mandate no longer holds."),
    # Accepting
    "got_code": ("Hebt u een code gekregen?", "Have you been given a code?"),
    "code_hint": ("Vul de 16 letters en cijfers in.", "Enter its 16 letters and digits."),
    "from_whom": ("Van wie is de code?", "Who is the code from?"),
    "label_hint": (
        "Een naam als geheugensteun, alleen voor uzelf. Dit mag leeg blijven.",
        "A name as a reminder, for you only. You may leave this empty.",
    ),
    "accept_mandate": ("Machtiging aanvaarden", "Accept mandate"),
    "mandate_accepted": ("U hebt de machtiging aanvaard.", "You have accepted the mandate."),
    # Giving
    "give_mandate": ("Iemand machtigen", "Give a mandate"),
    "give_lead": (
        "Kies wat de ander voor u mag regelen. Daarna krijgt u een code om aan die persoon te geven.",
        "Choose what the other may arrange for you. You then get a code to hand to that person.",
    ),
    "pass_on": ("Machtiging doorgeven", "Pass on mandate"),
    "pass_on_lead": (
        "U geeft de machtiging van {party} door. Die geldt uiterlijk tot {end}. U houdt haar ook zelf.",
        "You are passing on the mandate from {party}. It holds until {end} at most. You keep it too.",
    ),
    "to_whom": ("Wie wilt u machtigen?", "Who is the mandate for?"),
    "which_services": ("Voor welke diensten?", "For which services?"),
    "may_pass_on": ("De ander mag deze machtiging doorgeven", "The other may pass this mandate on"),
    "may_pass_on_hint": ("U ziet dan niet aan wie.", "You will not see to whom."),
    "need_high": (
        "Log uit en log in met het niveau Hoog om iemand te machtigen voor: {services}.",
        "Log out, and log in with the level High to give a mandate for: {services}.",
    ),
    "no_services": (
        "Er zijn nu geen diensten waarvoor dit kan.",
        "There are no services for this at present.",
    ),
    "make_code": ("Code maken", "Make a code"),
    "code_title": ("Geef deze code aan de ander", "Hand this code to the other"),
    "code_lead": (
        "De ander vult de code in op {address}. Pas dan geldt de machtiging.",
        "The other enters the code at {address}. Only then does the mandate hold.",
    ),
    "code_warning": (
        "Schrijf de code nu op: u ziet hem maar één keer. Wie hem als eerste invult, krijgt de machtiging. "
        "Geef hem dus alleen aan iemand die u vertrouwt.",
        "Write the code down now: you see it only once. Whoever enters it first gets the mandate. "
        "So give it only to someone you trust.",
    ),
    "to_mandates": ("Naar Mijn machtigingen", "Go to My mandates"),
    # Refusals
    "refused_wrong_code": (
        "Deze code klopt niet, is al gebruikt of is verlopen. Controleer de code, of vraag een nieuwe.",
        "This code is wrong, used or expired. Check it, or ask for a new one.",
    ),
    "refused_too_many_attempts": (
        "U hebt te vaak een verkeerde code ingevuld. Probeer het over een uur opnieuw.",
        "You have entered a wrong code too often. Try again in an hour.",
    ),
    "refused_too_many": (
        "U hebt te veel machtigingen. Stop er eerst een.",
        "You have too many mandates. End one first.",
    ),
    "refused_own_mandate": (
        "Deze machtiging komt van uzelf. De ander moet de code invullen.",
        "This mandate comes from you. The other must enter the code.",
    ),
    "refused_no_services": ("Vink minstens één dienst aan.", "Tick at least one service."),
    "refused_wider": (
        "Een van de gekozen diensten kan niet. Kies opnieuw.",
        "One of the chosen services is not possible. Choose again.",
    ),
    "refused_period": (
        "De machtiging is dan nog niet begonnen. Kies een langere tijd.",
        "The mandate will not have started by then. Choose a longer time.",
    ),
    "refused_label": ("De naam is te lang. Kies een kortere.", "The name is too long. Choose a shorter one."),
    "refused_not_passable": (
        "Deze machtiging kan niet meer worden doorgegeven.",
        "This mandate can no longer be passed on.",
    ),
}
