"""The fictitious gemeente's website: a dienstverlener that speaks eTD."""
