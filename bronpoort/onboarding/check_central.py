"""Whether a source in a federation can get a person from the central installation."""

import time
import uuid

from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.keys.certificates import load_certificates
from bronpoort.onboarding.findings import Examination
from bronpoort.pep.parties import Call
from bronpoort.pseudonyms.keyfiles import load_key
from bronpoort.server.config import Config, ConsentSettings
from bronpoort.server.federation import open_consents


async def check_central(config: Config, consent: ConsentSettings, examination: Examination) -> None:
    for name, source in config.sources.items():
        if source.identity_key is None:
            continue
        remedy = (
            f"Check [consent], and that the central installation has '{name}' among your party's sources."
        )
        with examination.check(f"central installation, for '{name}'", remedy) as check:
            own = Peer.from_certificate(
                load_certificates(consent.certificate or config.server.certificate)[0]
            )
            if (recipient := load_key(source.identity_key).recipient) != own.oin:
                problem = f"its identity key is for {recipient}, but it calls as {own.oin}"
                check.fail(problem, "Have the scheme authority issue a key for the OIN in your certificate.")
            async with open_consents(config) as central:  # About nobody: no consent has this id.
                call = Call(own, "", name, "", Trace.continuing(None), time.time())
                await central.find_all([str(uuid.uuid4())], call)
