"""Refusals go on record by their code alone, and nobody can fill the logbook with them."""

import logging
import time
from collections import Counter
from contextlib import suppress

from bronpoort.errors import Refusal
from bronpoort.fsc.peers import Peer
from bronpoort.oauth.errors import OAuthError
from bronpoort.oauth.exchange import Exchange
from bronpoort.pep.gate import Gate
from bronpoort.pep.parties import Call

RECORDS_PER_MINUTE = 120
"""For each party, and for all who proved nothing together. In each worker."""

_ANONYMOUS = "(anonymous)"
_operator = logging.getLogger("bronpoort")


class Journal:
    def __init__(self, gate: Gate) -> None:
        self._gate, self._minute, self._counts = gate, 0, Counter[str]()

    async def refused(self, exchange: Exchange, error: OAuthError) -> None:
        caller = exchange.caller or _ANONYMOUS
        if self._minute != exchange.now // 60:
            self._minute, self._counts = exchange.now // 60, Counter()
        self._counts[caller] += 1
        if self._counts[caller] == RECORDS_PER_MINUTE + 1:
            _operator.warning("OAuth: further refusals of %s in this minute are not put on record", caller)
        if self._counts[caller] <= RECORDS_PER_MINUTE:
            peer = Peer(caller, "", "", "", 0)
            call = Call(peer, "", "", exchange.service, exchange.trace, time.time(), edge="oauth")
            with suppress(Refusal):
                await self._gate.turn_away("oauth", call, Refusal.because(error.code.upper(), str(error)))
