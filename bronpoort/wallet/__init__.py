"""The provider of attestations for wallets: OpenID4VCI 1.0."""
