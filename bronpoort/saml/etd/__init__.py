"""The eTD edge: eHerkenning's SAML interfaces, translated into queries through the PEP."""
