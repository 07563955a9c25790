"""The queries that the explorer offers to start from."""

from typing import Any, NamedTuple


class Example(NamedTuple):
    title: str
    query: str
    variables: dict[str, Any]


def _with_consent(root: str, fields: str, arguments: str = "") -> str:
    selected = "\n".join(f"    {line}" for line in fields.split(", "))
    return f"query ($c: UUID!) {{\n  {root}(input: {{consentId: $c{arguments}}}) {{\n{selected}\n  }}\n}}"


def examples(manifest: dict[str, Any], party: str, source: str) -> list[Example]:
    if source == "brp":
        query = """query ($bsn: BSN!, $oin: String!) {
  adresgegevens(input: {
    burgerservicenummer: $bsn, oin: $oin,
    wettelijkeGrondslag: "Wet BRP art. 3.5"
  }) {
    straat huisnummer postcode woonplaats
  }
}"""
        own = {"bsn": manifest["person"]["bsn"], "oin": manifest["parties"][party]["oin"]}
        another = own | {"oin": manifest["parties"]["adviseur"]["oin"]}
        return [Example("An address", query, own), Example("Another party's OIN", query, another)]
    consent = {"c": manifest["consents"]["other_party" if party == "adviseur" else "valid"]}
    if source == "duo":
        return [
            Example("Student debt", _with_consent("studieschuld", "openstaandSaldo, maandbedrag"), consent),
            Example("A field too many", _with_consent("studieschuld", "maandbedrag, achterstand"), consent),
        ]
    if source == "uwv":
        fields = "brutoJaarinkomen, dienstverbanden { werkgever soortContract }"
        return [Example("Income from work", _with_consent("inkomen", fields), consent)]
    if source == "bkr":
        return [
            Example("Credits", _with_consent("kredietregistraties", "soort, bedrag, achterstand"), consent)
        ]
    if source != "belastingdienst":
        return [Example("The type of the root", "{ __typename }", {})]
    years = ", belastingjaren: [2024, 2025]"
    income = _with_consent(
        "inkomensgegevens", "belastingjaar, verzamelinkomen, grondslag { omschrijving }", years
    )
    return [
        Example("Income", income, consent),
        Example(
            "A pseudonym", "query ($c: UUID!) {\n  pseudoniem(consentId: $c) { versleuteld }\n}", consent
        ),
        Example(
            "A field too many",
            _with_consent("inkomensgegevens", "verzamelinkomen, inkomenUitBox3", years),
            consent,
        ),
        Example("A wrong year", income.replace("2024", "2023"), consent),
        Example("A revoked consent", income, {"c": manifest["consents"]["revoked"]}),
    ]
