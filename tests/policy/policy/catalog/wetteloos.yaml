service: wetteloos
name: Wetteloos
purpose: Rusten op een wet die de woordenlijst niet kent
processing_activity: urn:test:wetteloos
basis: {law: Onbekende wet}
providers: {sector: gemeenten}
scopes:
  aantal:
    source: register
    query: aantal
    arguments: {jaar: free}
    fields:
      .: {purpose: Proef}
