"""A login as JSON, for the register and for an edge that keeps one between pages."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from bronpoort.logins.model import Login


class Stored(BaseModel):
    """A base for anything that holds polymorphic values, which are bytes."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", hide_input_in_errors=True)


class StoredLogin(Stored):
    version: Literal[1] = 1
    login: Login
