"""`[manager]`."""

from bronpoort.documents import Model
from bronpoort.server.setting_types import DatabaseUrl


class ManagerSettings(Model):
    database: DatabaseUrl
