"""The aggregate: one index, and the decisions that add events to its stream."""

from domain.facts import Body
from domain.pages import Pages
from domain.state.events import Event, Stamp
from domain.state.index_state import IndexState


class Index(IndexState):
    def __init__(self, index_id: str, pages: Pages | None = None) -> None:
        super().__init__(index_id, pages)
        self.pending: list[Event] = []
        """The events that the running command has recorded, and that are not stored yet."""

    def record(self, body: Body, stamp: Stamp) -> None:
        event = Event(self.id, self.version + 1, stamp, body)
        self.apply(event)
        self.pending.append(event)
