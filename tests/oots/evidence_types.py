"""One small source and an evidence type on it."""

SDL = """
scalar BSN
type Baan { loon: Int, werkgever: String }
type Persoon { naam: String, nummer: BSN, geheim: String, banen: [Baan!] }
type Query { persoon(bsn: BSN!, jaar: Int): Persoon }
"""
CLASSIFICATION = "https://sr.oots.tech.ec.europa.eu/evidencetypeclassifications/NL/0a"
SERVICE = f"""service: bewijs
name: Bewijs
purpose: Werk aantonen
processing_activity: https://register.example/bewijs
basis: {{law: Proefwet}}
providers: {{sector: oots}}
evidence:
  classification: {CLASSIFICATION}
  conforms_to: https://sr.oots.tech.ec.europa.eu/distributions/example-income-1.0.0
  query: |
    query ($bsn: BSN!) {{ p: persoon(bsn: $bsn, jaar: 2025) {{ naam banen {{ bedrag: loon }} }} }}
  template: |
    <Werk>
      <Naam>{{{{ p.naam }}}}</Naam>
      <Loon for-each="p.banen">{{{{ p.banen.bedrag }}}}</Loon>
    </Werk>
scopes:
  p:
    source: bron
    query: persoon
    parameters: {{jaar: 2025}}
    arguments: {{bsn: bsn, jaar: {{within: jaar}}}}
    fields:
      naam: {{purpose: Herkennen}}
      banen.loon: {{label: {{nl: Loon, en: Wage}}, purpose: Toetsen}}
"""


def with_evidence(*lines, text=SERVICE):
    return text.replace("evidence:\n", "evidence:\n" + "".join(f"  {line}\n" for line in lines))
