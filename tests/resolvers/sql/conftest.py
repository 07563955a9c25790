import asyncio

import pytest
import sqlalchemy as sa

from bronpoort.schema.answer import Answer
from bronpoort.schema.consumer import ConsumerSchema
from bronpoort.schema.selection import Request, SelectionReader
from tests.support.register import sql_source


class Opened:
    """Asks a source without a policy, and keeps the SELECTs of the last request."""

    def __init__(self, source):
        self.source, self.engine, self.selects = source, source._database.engine, []
        self._consumer = ConsumerSchema(source.schema, takes_bsn=True)
        sa.event.listen(self.engine, "before_cursor_execute", self._note)

    def _note(self, _connection, _cursor, statement, *_):
        if statement.startswith("SELECT"):
            self.selects.append(statement)

    async def fetch(self, query, **variables):
        self.selects.clear()
        selection = await SelectionReader().read(self._consumer, Request(query, variables, None))
        forwarded, schema = selection.plan.source, self._consumer.graphql
        data = await self.source.fetch(selection.operation(forwarded, {}, None))
        return Answer(schema).roots(forwarded.groups, data)

    def ask(self, query, **variables):
        return asyncio.run(self.fetch(query, **variables))


@pytest.fixture
def open_register(database_url, tmp_path):
    sources = []

    def open_(**options):
        sources.append(sql_source(database_url, tmp_path, **options))
        return Opened(sources[-1])

    yield open_
    for source in sources:
        asyncio.run(source.close())
