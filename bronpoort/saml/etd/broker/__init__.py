"""The herkenningsmakelaar: between a dienstverlener, an authentication service and the PEP."""
