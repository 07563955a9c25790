"""Exchanges in both databases."""

import asyncio
from contextlib import closing
from dataclasses import replace

import pytest

from bronpoort.errors import Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.oots.domibus import ebms
from bronpoort.oots.exchanges import Exchange, Exchanges, Overtaken
from bronpoort.oots.mail.mailbox import MIGRATIONS, Mailbox, Received
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate
from tests.oots.messages import a_request

pytestmark = pytest.mark.anyio


def a_message():
    agent = ebms.Identifier("a")
    parties = dict.fromkeys(("sender", "receiver", "original_sender", "final_recipient"), agent)
    return ebms.Message(
        ebms.Header(action=ebms.REQUEST, conversation_id="c", **parties), (ebms.Part.of(b"<a/>"),)
    )


async def test_one_of_two_changes_stands_and_takes_its_messages_with_it(database_url):
    with closing(Database(database_url, "the test")) as database:
        migrate(database, MIGRATIONS)
        exchanges = Exchanges(mailbox := Mailbox(database, SecretKey.generate()))
        request = a_request()
        exchange = Exchange(
            binding="b",
            service="s",
            requester_name="n",
            traceparent="t",
            deadline=100,
            request=request,
            to_answer=a_message().header,
        )
        row = await exchanges.commit((exchanges.new("secret"), exchange))
        assert exchanges.opened(await exchanges.find("secret")) == exchange
        assert (await exchanges.due(99), await exchanges.due(100)) == ([], [row])
        assert b"Voorbeeld" not in row.sealed

        for _ in range(2):
            await database.write(mailbox.store, a_message())
        received = [
            Received(mailbox.message(one), one) for one in await database.write(mailbox.inbox.take, 2)
        ]
        ended = exchange.ended("declined", 100)
        results = await asyncio.gather(
            *(exchanges.commit((row, ended), a_message(), one) for one in received), return_exceptions=True
        )
        assert sorted(isinstance(one, Overtaken) for one in results) == [False, True]
        assert (mailbox.backlog().to_handle, mailbox.backlog().to_submit) == (1, 1)

        now = await exchanges.find("secret")
        lost = replace(received[0], lease=replace(received[0].lease, token="another's"))
        with pytest.raises(Unavailable):
            await exchanges.commit((now, exchange), a_message(), lost)
        await exchanges.erase(row)
        assert (await exchanges.find("secret"), mailbox.backlog().to_submit) == (now, 1)
        assert b"Voorbeeld" not in mailbox.unseal(now.sealed, f"exchange {now.id}")

        firsts = await asyncio.gather(*(exchanges.is_first_use(request, name) for name in "abc"))
        assert sorted(firsts) == [False, False, True]
        assert await exchanges.is_first_use(request, "abc"[firsts.index(True)])
