"""What the portal says about logging in with a wallet."""

WALLET_WORDS = {
    "wallet_login": ("Inloggen met uw wallet", "Log in with your wallet"),
    "wallet_login_text": (
        "U deelt uw burgerservicenummer uit uw wallet-app. Waar staat die app?",
        "You share your citizen service number (BSN) from your wallet app. Where is that app?",
    ),
    "wallet_here": ("Op dit apparaat", "On this device"),
    "wallet_elsewhere": ("Op een ander apparaat", "On another device"),
    "wallet_open_text": (
        "Open uw wallet en bevestig daar. Daarna komt u vanzelf hier terug.",
        "Open your wallet and confirm there. It then brings you back here.",
    ),
    "wallet_open": ("Open mijn wallet", "Open my wallet"),
    "wallet_scan": (
        "Scan de code binnen 5 minuten met uw wallet en bevestig daar. Kies daarna hier Verder.",
        "Scan the code with your wallet within 5 minutes and confirm there. Then choose Continue here.",
    ),
    "wallet_qr_code": ("QR-code voor uw wallet", "QR code for your wallet"),
    "wallet_warning": (
        "Scan alleen als u hier zelf wilt inloggen. Scan nooit een code die iemand u stuurt.",
        "Only scan if you yourself want to log in here. Never scan a code that someone sends you.",
    ),
    "wallet_continue": ("Verder", "Continue"),
    "wallet_back": ("Terug naar inloggen", "Back to logging in"),
    "wallet_not_yet": (
        "Uw wallet heeft nog niet geantwoord. Bevestig eerst in de app.",
        "Your wallet has not answered yet. Confirm in the app first.",
    ),
    "wallet_declined": (
        "Uw wallet heeft niets gedeeld. U bent niet ingelogd.",
        "Your wallet shared nothing. You have not logged in.",
    ),
    "wallet_failed": (
        "We konden de gegevens uit uw wallet niet gebruiken. Kijk in de app of ze nog geldig zijn.",
        "We could not use the data from your wallet. Check in the app whether it is still valid.",
    ),
    "wallet_late": (
        "Het verzoek aan uw wallet is verlopen. Probeer het opnieuw.",
        "The request to your wallet has run out. Try again.",
    ),
    "wallet_gone_title": ("Inloggen is niet gelukt", "Logging in did not work"),
    "wallet_gone_text": (
        "Deze link is verlopen, of u begon in een andere browser. Begin opnieuw in uw standaardbrowser.",
        "This link has expired, or you began in another browser. Start again in your default browser.",
    ),
}
