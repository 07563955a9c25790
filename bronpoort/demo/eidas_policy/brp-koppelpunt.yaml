service: brp-koppelpunt
name: {nl: BRP-koppelpunt, en: BRP linking service}
purpose:
  nl: Het BSN vinden van wie met een buitenlands middel inlogt
  en: Finding the BSN of someone who logs in with a foreign means
processing_activity: https://register.example/verwerkingen/brp-koppelpunt
basis: {law: Wet BRP art. 3.5}
providers: {oin: "00000099000000000100"}  # The berichtenservice.
bsn: allowed
requests_per_hour: 10000
scopes:
  "brp:koppeling":
    source: koppelpunt
    query: valideerPersoonsgegevens
    arguments:
      uniquenessId: given
      volledigeSetGevraagd: free
      voornamen: free
      voorvoegsel: free
      achternaam: free
      geboortedatum: free
      geboorteplaats: free
      geslacht: free
      geboortenaam: free
      voornamenOrigineel: free
      achternaamOrigineel: free
      geboortenaamOrigineel: free
    fields:
      status:
        label: {nl: Uitkomst, en: Outcome}
        purpose: {nl: Weten hoe het inloggen verdergaat, en: Knowing how the login goes on}
      versleuteldBsn:
        label: {nl: Versleuteld BSN, en: Encrypted BSN}
        purpose: {nl: Inloggen bij een dienst die het BSN gebruikt, en: Logging in to a service that uses the BSN}
      zaak:
        label: {nl: Zaaknummer, en: Case reference}
        purpose: {nl: De zaak kunnen noemen, en: Being able to name the case}
      afgewezen:
        label: {nl: Afgewezen, en: Rejected}
        purpose: {nl: Zeggen of er nog naar gekeken wordt, en: Saying whether it is still being looked into}
