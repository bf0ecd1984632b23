from collections import Counter

import numpy as np
import pytest

from hicloom.assembler.reads.kmers import EVERY_KEY, Partition, Scan, occurrences, over_stacks
from hicloom.assembler.reads.packed import Sequences, reverse_complement
from tests.support.short_reads import fragment_pairs, random_genome


@pytest.fixture(scope="module")
def texts():
    bases = fragment_pairs([random_genome(1500)], 20).reads.bases
    return [b"", b"ACGT", *(bases.text(n) for n in range(bases.number)), b"A" * 300]


def stacks_of(texts, k, folder, partitions=1, memory=2**30, threads=1, split=False, sample=EVERY_KEY):
    """Each stack as the list of its k-mers, turned into the stack's direction."""
    sequences, joined = Sequences.of(texts), b"".join(texts)

    def spelled(stacks):
        for members in np.split(stacks.rows, stacks.starts[1:-1]) if len(stacks.rows) else ():
            found = [(joined[place >> 20 :][:k], place >> 8 & 1) for place in stacks.records[members + 1].tolist()]
            yield [reverse_complement(text) if flipped else text for text, flipped in found]

    def records(first, last, keys):
        return occurrences(sequences.part(first, last), k, keys, split)

    parts = (Partition(number, partitions, memory, folder, threads) for number in range(partitions))
    scan = Scan(sequences, records, 16 * len(joined), sample)
    return [
        stack
        for part in parts
        for bucket in over_stacks(lambda stacks: list(spelled(stacks)), scan, part)
        for stack in bucket
    ]


@pytest.mark.parametrize(("k", "partitions", "memory", "threads"), [(25, 1, 2**30, 1), (25, 3, 1, 2), (24, 2, 1, 1)])
def test_stacks_hold_every_kmer_once_however_they_are_divided(texts, tmp_path, k, partitions, memory, threads):
    stacks = stacks_of(texts, k, tmp_path, partitions, memory, threads)
    words = (text[at : at + k] for text in texts for at in range(len(text) - k + 1))
    expected = Counter(min(word, reverse_complement(word)) for word in words)
    assert all(len(set(stack)) == 1 for stack in stacks)
    assert sorted((min(s[0], reverse_complement(s[0])), len(s)) for s in stacks) == sorted(expected.items())
    assert not list(tmp_path.iterdir())


def test_split_kmers_share_a_stack_whatever_their_centre(tmp_path):
    text = random_genome(25)
    texts = [text[:12] + bytes([base]) + text[13:] for base in b"ACGT"]
    (stack,) = stacks_of([*texts[:2], *map(reverse_complement, texts[2:])], 25, tmp_path, split=True)
    assert stack in (texts, [reverse_complement(text) for text in texts])


def test_sampling_takes_whole_stacks(texts, tmp_path):
    every = {stack[0]: len(stack) for stack in stacks_of(texts, 24, tmp_path)}
    sampled = {stack[0]: len(stack) for stack in stacks_of(texts, 24, tmp_path, 2, sample=EVERY_KEY.part(1, 6))}
    assert sampled.items() <= every.items()
    assert len(sampled) / len(every) == pytest.approx(1 / 6, abs=0.03)
