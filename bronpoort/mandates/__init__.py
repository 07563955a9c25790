"""Who may act for whom: the register of mandates."""
