service: lening
name: Lening
purpose: Een aanvraag beoordelen
processing_activity: urn:test:lening
basis: consent
providers: {sector: banken, oin: "00000009000000000003"}
consent_days: 1
requests_per_hour: 10
scopes:
  "loon:{jaar}":
    source: fiscus
    query: inkomen
    parameters: {jaar: [2024, 2025]}
    arguments: {input.consentId: consent, input.jaren: {within: jaar}}
    fields:
      loon: {purpose: Proef}
      grondslag.code: {purpose: Proef}
  "vermogen:{jaar}":
    source: fiscus
    query: inkomen
    parameters: {jaar: [2023, 2025]}
    arguments: {input.consentId: consent, input.jaren: {within: jaar}, input.boven: free}
    fields:
      vermogen: {purpose: Proef}
  dossier:
    source: fiscus
    query: dossier
    parameters: {jaar: [2024, 2025], soort: [rente, één]}
    arguments:
      consentId: consent
      aanslagen(jaar): {within: jaar}
      aanslagen.regels(filters[].soorten): {within: soort}
    fields:
      naam: {purpose: Proef}
      bsn: {purpose: Proef}
      aanslagenTotaal: {purpose: Proef}
      aanslagen.bedrag: {purpose: Proef}
      aanslagen.regels.tekst: {purpose: Proef}
  oud-dossier:
    source: fiscus
    query: dossier
    parameters: {jaar: [2020]}
    arguments: {consentId: consent, aanslagen(jaar): {within: jaar}}
    fields:
      aanslagen.datum: {purpose: Proef}
  schuld:
    source: fiscus
    query: heeftSchuld
    arguments: {consentId: consent}
    fields:
      .: {purpose: Proef}
  studie:
    source: studie
    query: studieschuld
    arguments: {consentId: consent}
    fields:
      saldo: {purpose: Proef}
integrators: ["00000009000000000007"]
