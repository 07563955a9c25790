"""Checking messages against the XSD and Schematron files that an operator supplies."""
