"""An eavesdropper reads every frame and log line, and compares runs with each other."""

import functools
import logging

import numpy as np
import pytest

from mpyc_tpsi.core import params
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.net.links.frames import Kind
from mpyc_tpsi.primitives import extension
from tests.privacy import variants
from tests.privacy.recorder import record
from tests.support import PROTOCOLS

COMMON = ["alice@example.org", "Zoe\u0308 Ångström", b"\x00\xffraw secret", 31415926535897932384]
SETS = [[*COMMON, ("first column", "second column"), f"only at party {i}"] for i in range(3)]

each_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)


@functools.cache
def two_leaders(protocol):
    return record(protocol, SETS, 3, leaders=[0, 1])


def small_batches(patch):
    """Cut each OPPRF into several hints, whose numbers of entries then depend on the items."""
    patch.setattr(params, "HINT_ITEMS", 70)


def sizes(protocol, sets, **options):
    """Return the header and length of each frame, stream by stream.

    Heartbeats and credits are left out: they depend on timing, which we make no claims about.
    """
    streams = {}
    for receiver, view in enumerate(record(protocol, sets, 3, small_batches, **options).views):
        for sender, frames in view.frames.items():
            for frame in frames:
                if frame.kind not in (Kind.BEAT, Kind.CREDIT):
                    stream = streams.setdefault((sender, receiver, frame.stream), [])
                    stream.append((*frame[:4], len(frame.payload)))
    return streams


@each_protocol
def test_message_sizes_depend_on_the_set_sizes_alone(protocol):
    counts = [200, 150, 250]
    nested = [list(range(count)) for count in counts]
    disjoint = [[f"{i} {'long' * k}" for k in range(count)] * 2 for i, count in enumerate(counts)]
    assert sizes(protocol, nested) == sizes(protocol, disjoint)


@each_protocol
def test_padding_hides_the_set_sizes(protocol):
    full, uneven = [list(range(200))] * 3, [[1], [], list(range(199))]
    unpadded = sizes(protocol, full)
    assert sizes(protocol, uneven, pad_to=200) == unpadded
    assert sizes(protocol, uneven) != unpadded


@each_protocol
def test_the_opening_message_shows_only_the_padded_size(protocol):
    def greeting(items):
        view = record(protocol, [[], items], 2, pad_to=50).views[0]
        terms, _ = view.received[1, "hello"][0].tobytes().split(b'"nonce"')
        return terms

    assert greeting([]) == greeting(COMMON)


def blocks(arrays):
    """Return all the aligned 16-byte pieces. Each has over 120 bits of entropy, if it is fresh."""
    strings = [np.asarray(array).tobytes() for array in arrays]
    whole = b"".join(data[: len(data) // 16 * 16] for data in strings)
    return set(np.frombuffer(whole, "V16").tolist())


def blocks_sent(recording, leaders="01o"):
    """Return the pieces of all the messages in these leaders' runs, in `ot` and in `oprf`."""
    streams = [stream for view in recording.views for stream in view.received.items()]
    return blocks(array for (_, name), arrays in streams if name[0] in leaders for array in arrays)


@each_protocol
def test_two_runs_on_the_same_input_share_nothing(protocol):
    first, second = two_leaders(protocol), record(protocol, SETS, 3, leaders=[0, 1])
    assert blocks_sent(first).isdisjoint(blocks_sent(second))
    for one, other in zip(first.views, second.views, strict=True):
        assert one.run.key != other.run.key
        assert blocks([one.run.digests]).isdisjoint(blocks([other.run.digests]))


@each_protocol
def test_the_rounds_of_two_leaders_share_nothing(protocol):
    recording = two_leaders(protocol)
    assert blocks_sent(recording, "0").isdisjoint(blocks_sent(recording, "1"))


@pytest.mark.parametrize("protocol", ["st", "lean"])
def test_every_ole_query_has_a_fresh_key(protocol):
    """Public polynomials differ between runs, so a reused key need not show in the ciphertexts."""

    def repeats(recording):
        queries = [
            q
            for view in recording.views
            for key, made in view.seen.items()
            if key[0] == "query"
            for q in made
        ]
        return len(queries) - len({secret.tobytes() for _, secret in queries})

    assert not repeats(two_leaders(protocol))
    assert repeats(record(protocol, SETS, 3, variants.reused_secret_key))


def test_seeded_keys_are_caught():
    first, second = (record("lean", SETS, 2, variants.seeded_base_transfers) for _ in range(2))
    assert not blocks_sent(first).isdisjoint(blocks_sent(second))


def secrets_in(data, recording):
    """Return the items, encodings and words of hashes or digests in the data, in any spelling.

    Each has at least 8 bytes, so all of them turn up by chance with probability below 2^-32.
    """
    secrets = set()
    for view in recording.views:
        parts = [part for x in view.items for part in (x if isinstance(x, tuple) else [x])]
        secrets |= {*elements.encode(parts), *(str(part).encode() for part in parts)}
        words = [*view.run.digests.flat, *elements.group(list(view.items))[0].flat]
        secrets |= {word.tobytes() for word in words} | {b"%d" % word for word in words}
    return {secret for secret in secrets if secret in data or secret.hex().encode() in data}


def traffic(recording):
    frames = [frame for view in recording.views for sent in view.frames.values() for frame in sent]
    return b"".join(frame.pack() for frame in frames)


@each_protocol
def test_no_item_or_digest_is_sent_or_logged(protocol, caplog, capfd):
    with caplog.at_level(logging.DEBUG):
        recording = record(protocol, SETS, 3 if protocol == "pairs" else 2)  # at 2 it runs lean
    assert not secrets_in(traffic(recording), recording)
    assert not secrets_in("".join([caplog.text, *capfd.readouterr()]).encode(), recording)


def test_digests_in_the_clear_are_caught():
    recording = record("lean", SETS, 2, variants.digests_in_the_clear)
    assert secrets_in(traffic(recording), recording)


def test_a_hash_without_a_key_is_caught():
    recording = record("lean", SETS, 2)
    assert secrets_in(elements.group(list(SETS[1]))[0][0, 3].tobytes(), recording)


def test_items_in_a_log_are_caught(caplog):
    def chatty(patch):
        real = elements.snapshot
        patch.setattr(
            elements, "snapshot", lambda x, *rest: logging.getLogger().debug(x) or real(x, *rest)
        )

    with caplog.at_level(logging.DEBUG):
        recording = record("lean", SETS, 2, chatty)
    assert secrets_in(caplog.text.encode(), recording)


def code_words_sent(recording):
    """Anyone can compute the code word of a guess, so it is as telling as the digest."""
    shard = recording.views[0].run.shard
    queries = (shard.queries if shard.terms.needs.bins else shard.set_queries).inputs.words
    words = [
        queries.of_batch(batch.start, batch.stop) for batch in extension.batches(queries.count)
    ]
    return blocks(words) & blocks_sent(recording)


def test_clients_without_gates_are_sent_no_code_word():
    assert not code_words_sent(record("lean", SETS, 3, colluders=1))


@each_protocol
def test_no_code_word_is_sent(protocol):
    assert not code_words_sent(two_leaders(protocol))


def test_unmasked_code_words_are_caught():
    assert code_words_sent(record("lean", SETS, 2, variants.unmasked_code_words))
