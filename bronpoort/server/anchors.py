"""The authorities and revocation lists of the configuration."""

from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.trust import Trust
from bronpoort.server.config import Config


def open_trust(config: Config) -> Trust:
    """It follows the files in `server.crls` by itself, and needs no closing."""
    trust = Trust(load_certificates(config.server.client_ca), config.server.crls)
    trust.keep_fresh()
    return trust
