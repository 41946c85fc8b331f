"""An event that is decoded without validation equals the one that is validated."""

import pytest

from eventstore.export import parse_export
from eventstore.mapper import EventMapper
from tests.support.places import ROOT


@pytest.mark.parametrize("stream", sorted(ROOT.glob("tests/formats/[0-9]/stream.jsonl")))
def test_every_kind_of_event_reads_alike(stream):
    read = EventMapper().to_domain_event
    for stored in parse_export(stream.name, enumerate(stream.read_bytes().splitlines())).events:
        quick, validated = read(stored, True), read(stored)
        assert quick == validated
        assert quick.body.model_dump_json() == validated.body.model_dump_json()
