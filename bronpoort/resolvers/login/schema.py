"""The schema of a source of kind `login`. Its attributes follow from the attribute catalog."""

from functools import cache

from graphql import GraphQLSchema, build_schema

from bronpoort.catalog.attributes import ATTRIBUTES, is_yes_or_no

_PERSON = """
  "64 hexadecimal digits, the same at each login of this person at this dienstverlener."
  specifiekPseudoniem: String
  "Base64 of a signed encrypted pseudonym for the dienstverlener."
  versleuteldPseudoniem: String
  "Base64 of a signed encrypted identity for the dienstverlener."
  versleuteldBsn: String @bsn
"""


def _attributes(group: str) -> str:
    return "\n".join(
        f'"{one.en}: {one.name}" {name}: {"Boolean" if is_yes_or_no(one.field) else "String"}'
        for one in ATTRIBUTES.values()
        for owner, name in [one.field.split(".")]
        if owner == group
    )


@cache
def login_schema() -> GraphQLSchema:
    return build_schema(f"""
directive @bsn on FIELD_DEFINITION
scalar UUID
"An authentication context, as a JSON object in the published model."
scalar Authenticatiecontext

type Query {{ login(id: UUID!): Login! }}

type Login {{
  "The level of assurance, by eTD's name."
  niveau: String!
  "When the person authenticated, in ISO 8601."
  tijdstip: String!
  "The person who logged in."
  gebruiker: Gebruiker!
  "The party whom the service is for: the one represented, or else the person who logged in."
  belanghebbende: Belanghebbende!
  "The organisation through which the person represents another party."
  tussenpartij: Tussenpartij
  "Null if the person acts for themselves."
  machtiging: Machtiging
  "About the person who logged in, also when they act for another person."
  persoon: Persoon!
  "About the organisation that is represented."
  organisatie: Organisatie!
  "One entry for each attribute that this answer holds."
  herkomst: [Herkomst!]!
  "With a pseudonym wherever the model has a BSN."
  context: Authenticatiecontext!
  "Null if someone in it has no BSN."
  contextMetBsn: Authenticatiecontext @bsn
}}

type Gebruiker {{ {_PERSON} }}

type Belanghebbende {{
  {_PERSON}
  kvkNummer: String
  rsin: String
  eidasIdentificatie: String
  "The branch to which the mandate is limited."
  vestigingsnummer: String
}}

type Tussenpartij {{ kvkNummer: String rsin: String {_attributes("tussenpartij")} }}

type Machtiging {{
  "bewindvoerder, curator or mentor."
  rol: String
  "When the first mandate in the chain to end does so, in ISO 8601."
  geldigTot: String
}}

type Persoon {{ {_attributes("persoon")} }}

type Organisatie {{ {_attributes("organisatie")} }}

type Herkomst {{
  "Such as persoon.achternaam."
  veld: String!
  "The register or document that it was taken from."
  bron: String!
  "When it was taken from there, in ISO 8601."
  datum: String!
}}
""")
