"""A procedure in another member state that asks for evidence, behind the stand-in access point."""
