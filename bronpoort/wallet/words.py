"""What the wallet's pages say, in Dutch and in English."""

WORDS = {
    "site": ("Verklaringen voor uw wallet", "Statements for your wallet"),
    "home_title": ("Zet een verklaring in uw wallet", "Put a statement in your wallet"),
    "home_lead": (
        "{issuer} geeft deze verklaringen uit. U kiest daarna zelf aan wie u welke gegevens laat zien.",
        "{issuer} issues these statements. You then choose who gets to see which details.",
    ),
    "none": ("Er zijn nu geen verklaringen.", "There are no statements at present."),
    "holds": ("Gegevens", "Details"),
    "valid": ("Geldig", "Valid for"),
    "ask": ("Inloggen en aanvragen", "Log in and request"),
    "from_wallet": ("Of begin in uw wallet", "Or start in your wallet"),
    "from_wallet_text": (
        "Scan de code met uw wallet. Die stuurt u hierheen om in te loggen.",
        "Scan the code with your wallet. It sends you here to log in.",
    ),
    "qr": ("QR-code voor uw wallet", "QR code for your wallet"),
    "open": ("Open de wallet op dit apparaat", "Open the wallet on this device"),
    "declined": ("U hebt nee gezegd. Er is niets uitgegeven.", "You said no. Nothing was issued."),
    "offer_title": ("Uw verklaring staat klaar", "Your statement is ready"),
    "offer_lead": (
        "Haal {name} op vóór {moment}. Dat kan één keer.",
        "Collect {name} before {moment}. This works once.",
    ),
    "scan": ("1. Scan de code met uw wallet", "1. Scan the code with your wallet"),
    "type_code": ("2. Vul deze cijfers in uw wallet in", "2. Enter these digits in your wallet"),
    "keep_secret": (
        "Geef de QR-code en de cijfers aan niemand. Wie ze heeft, kan uw verklaring ophalen.",
        "Give the QR code and the digits to nobody. Whoever has them can collect your statement.",
    ),
    "lost": (
        "Telefoon kwijt? Trek uw toestemming in. De verklaring is dan niet meer geldig.",
        "Lost your phone? Withdraw your consent. The statement is then no longer valid.",
    ),
    "overview": ("Mijn toestemmingen", "My consents"),
    "all": ("Alle verklaringen", "All statements"),
    "unknown_request_title": ("Dit aanbod is gebruikt of verlopen", "This offer was used or has expired"),
    "unknown_request_text": (
        "Staat de verklaring niet in uw wallet? Vraag haar dan opnieuw aan, in één en dezelfde browser.",
        "Is the statement not in your wallet? Then request it again, in one and the same browser.",
    ),
}
