"""A dienstverlener on django-digid-eherkenning, unchanged and in strict mode. It runs in its own environment.

Each line of stdin is a call, `{"do": NAME, ...}`, and is answered by one line of JSON. It is one process,
because the client remembers its requests in Django's cache.
"""

import json
import os
import sys
from pathlib import Path

import django
from django.conf import settings

APPS = ["django.contrib.contenttypes", "django.contrib.auth", "django.contrib.sessions"]
APPS += ["sessionprofile", "privates", "simple_certmanager", "solo", "digid_eherkenning"]

urlpatterns = []


def start(folder):
    settings.configure(
        SECRET_KEY="only for tests",
        USE_TZ=True,
        INSTALLED_APPS=APPS,
        ROOT_URLCONF=__name__,
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
        MIGRATION_MODULES={app.rpartition(".")[2]: None for app in APPS},
        MEDIA_ROOT=folder / "media",
        PRIVATE_MEDIA_ROOT=folder / "private",
        PRIVATE_MEDIA_URL="/private/",
        SENDFILE_BACKEND="django_sendfile.backends.simple",
    )
    django.setup()
    from django.core.management import call_command
    from django.urls import include, path

    urlpatterns.append(path("eh/", include("digid_eherkenning.eherkenning_urls")))
    call_command("migrate", run_syncdb=True, verbosity=0)


def configure(key=None, certificate=None, broker_metadata=None, authority=None, **fields):
    from digid_eherkenning.choices import ConfigTypes
    from digid_eherkenning.models import ConfigCertificate, EherkenningConfiguration
    from django.core.files.base import ContentFile
    from simple_certmanager.constants import CertificateTypes
    from simple_certmanager.models import Certificate

    if key:
        pair = Certificate.objects.create(
            type=CertificateTypes.key_pair,
            public_certificate=ContentFile(certificate, "dv.crt"),
            private_key=ContentFile(key, "dv.key"),
        )
        ConfigCertificate.objects.all().delete()
        ConfigCertificate.objects.create(config_type=ConfigTypes.eherkenning, certificate=pair)
    if broker_metadata:
        fields["idp_metadata_file"] = ContentFile(broker_metadata, "broker.xml")
    if authority:
        os.environ["REQUESTS_CA_BUNDLE"] = authority
    config = EherkenningConfiguration.get_solo()
    for name, value in fields.items():
        getattr(config, name)  # A mistyped name must not pass unseen.
        setattr(config, name, value)
    config.save()


def metadata():
    from digid_eherkenning.saml2.eherkenning import generate_eherkenning_metadata

    return generate_eherkenning_metadata().decode()


def catalog():
    from digid_eherkenning.saml2.eherkenning import generate_dienst_catalogus_metadata

    return generate_dienst_catalogus_metadata().decode()


def _client():
    from digid_eherkenning.saml2.eherkenning import eHerkenningClient

    client = eHerkenningClient()
    assert client.saml2_settings.is_strict()
    return client


def request(index=None, relay_state=None):
    from django.test import RequestFactory

    url, form = _client().create_authn_request(RequestFactory().get("/eh/login/"), relay_state, index)
    return {"url": url, "form": form}


def resolve(url):
    """What its own view does with the browser's return, up to where it looks for a user."""
    from urllib.parse import urlsplit

    from django.test import RequestFactory

    arrival = RequestFactory().get(urlsplit(url)._replace(scheme="", netloc="").geturl())
    response = _client().artifact_resolve(arrival, arrival.GET["SAMLart"])
    return {
        "name_id": response.get_nameid(),
        "levels": response.get_authn_contexts(),
        "attributes": response.get_attributes(),
    }


if __name__ == "__main__":
    start(Path(sys.argv[1]))
    calls = {call.__name__: call for call in (configure, metadata, catalog, request, resolve)}
    for line in sys.stdin:
        given = json.loads(line)
        try:
            answer = {"result": calls[given.pop("do")](**given)}
        except Exception as error:
            answer = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps(answer), flush=True)
