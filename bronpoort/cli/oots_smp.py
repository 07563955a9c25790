"""`bronpoort oots smp`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, print_json
from bronpoort.errors import InputError


def smp(
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The root folder of a web server.")],
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Write the signed SMP 2 documents that lead to our access point. Serve each PATH from PATH.xml."""
    from bronpoort.keys.signing import SigningKey
    from bronpoort.oots.smp import AccessPoint, documents, require_unexpired
    from bronpoort.server.config import load_config
    from bronpoort.textfiles import write_file
    from bronpoort.xmldoc.files import faults_in, read_signer

    config = load_config(config_file)
    if config.oots is None or (settings := config.oots.smp) is None:
        problem = "add [oots.smp], with the 'endpoint' and 'certificate' of your access point"
        raise InputError(problem, path=config_file)
    signer = settings.signing_certificate or config.fsc.signing_certificate
    key = SigningKey.load(settings.signing_key or config.fsc.signing_key, signer)
    access_point = AccessPoint(
        settings.endpoint, read_signer(settings.certificate), settings.transport_profile
    )
    for path, certificate in (
        (signer, key.certificates[0]),
        (settings.certificate, access_point.certificate),
    ):
        with faults_in(path):
            require_unexpired(certificate, datetime.now(UTC))
    agent = config.oots.agent(config.fsc.oin)
    with faults_in(config_file):
        signed = documents(agent.scheme, agent.identifier, access_point, key)
    for document in signed:
        write_file(out / document.file, document.content)
    if as_json:
        print_json({"documents": [{"path": each.url_path, "file": str(each.file)} for each in signed]})
    else:
        print(f"Wrote {len(signed)} files in {typer.format_filename(out)}, to be served at:")
        print("\n".join(f"  {each.url_path}" for each in signed))
