"""OOTS-EDM, the messages in which member states ask for evidence and answer."""
