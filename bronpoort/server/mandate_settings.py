"""`[mandates]`."""

from bronpoort.documents import Model
from bronpoort.server.setting_types import DatabaseUrl, KeyPlace


class MandateSettings(Model):
    database: DatabaseUrl
    secret_key: KeyPlace
