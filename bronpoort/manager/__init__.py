"""The FSC Manager: contracts between peers, and the transaction log."""
