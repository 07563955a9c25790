"""`[scheme]`."""

from bronpoort.documents import Model
from bronpoort.server.setting_types import File


class Scheme(Model):
    master_keys: File
