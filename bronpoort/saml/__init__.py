"""XML security for SAML. Private: nothing here is a public interface.

A message is read in this order: a binding, `signatures.verify`, `checks`, `Ledger.spend`, and only then
its content. With a key in a token, signing and decrypting block, so run them through `SigningKey.use`.
"""
