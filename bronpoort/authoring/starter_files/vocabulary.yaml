# The laws and sectors that a service may name, each with a description.
laws: {}
sectors:
  verhuurders: {nl: Verhuurders van woningen, en: Landlords}
