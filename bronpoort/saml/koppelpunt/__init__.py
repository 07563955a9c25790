"""The BRP koppelpunt: from a foreign identity to a BSN."""
