"""`[logbook]`."""

from bronpoort.documents import Model
from bronpoort.server.setting_types import DatabaseUrl, File


class LogbookSettings(Model):
    database: DatabaseUrl
    key: File
