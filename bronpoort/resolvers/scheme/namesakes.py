"""Sequence numbers for people who share a stamsleutel. The first has 0, and is not on record."""

import sqlalchemy as sa

from bronpoort.errors import Refusal
from bronpoort.resolvers.scheme.inputs import bad
from bronpoort.resolvers.scheme.persons import Persons
from bronpoort.resolvers.scheme.stamsleutel import Stamsleutel
from bronpoort.resolvers.scheme.state import State

_namesakes = sa.Table(
    "scheme_namesakes",
    sa.MetaData(),
    sa.Column("stamsleutel", sa.Text),
    sa.Column("sequence", sa.Integer),
    sa.Column("distinction", sa.Text),
)


class Namesakes:
    def __init__(self, state: State, persons: Persons) -> None:
        self._state, self._persons = state, persons

    def identifier(self, key: Stamsleutel, sequence: int | None) -> str:
        """Never guesses who is meant: two people would then be one to every recipient."""
        with self._state.database.connection() as connection:
            highest = self._highest(connection, key)
        ambiguous = sequence is None if highest else self._persons.sharing(key) > 1
        if ambiguous:
            raise Refusal.because(
                "STAMSLEUTEL_AMBIGUOUS",
                "More than one person has this name and birth data. "
                "Send the person to a registration desk, and give the volgnummer that it assigns.",
            )
        if not 0 <= (sequence or 0) <= highest:
            raise bad("volgnummer", "no registration desk has assigned it to this name and birth data")
        return key.identifier(sequence or 0)

    def register(self, key: Stamsleutel, distinction: str) -> int:
        database = self._state.database
        reference = self._state.reference("distinction", key.identifier(0), distinction)
        known = sa.select(_namesakes.c.sequence).where(_namesakes.c.distinction == reference)
        # The table's two unique keys settle a race. Each round is lost only to another's success.
        while True:
            with database.transaction() as connection:
                if (sequence := connection.scalar(known)) is not None:
                    return int(sequence)
                row = {
                    "stamsleutel": self._reference(key),
                    "sequence": self._highest(connection, key) + 1,
                    "distinction": reference,
                }
                connection.execute(database.insert(_namesakes).values(row).on_conflict_do_nothing())

    def _highest(self, connection: sa.Connection, key: Stamsleutel) -> int:
        highest = sa.select(sa.func.max(_namesakes.c.sequence))
        return connection.scalar(highest.where(_namesakes.c.stamsleutel == self._reference(key))) or 0

    def _reference(self, key: Stamsleutel) -> str:
        return self._state.reference("stamsleutel", key.identifier(0))
