"""Contacts on a draft that a test spells out piece by piece. Places are in kilobases."""

import numpy as np

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft


class Nucleus:
    """`clustered` is the share of contacts between telomeres. `foreign` chromosomes touch no other."""

    def __init__(self, kilobases, clustered=0.0, foreign=(), contacts_per_kb=40):
        rng = self.rng = np.random.default_rng(1)
        edges = self.edges = 1_000 * np.append(0, np.cumsum(kilobases))
        count = contacts_per_kb * sum(kilobases)
        x, anywhere = rng.integers(0, edges[-1], (2, count))
        y = x + np.exp(rng.uniform(np.log(500), np.log(3e6), count)).astype(int)
        noise = rng.random(count) < 0.2
        y[noise] = anywhere[noise]
        a, b = (np.searchsorted(edges, side, "right") - 1 for side in (x, y))
        keep = (a == b) | (noise & ~np.isin(a, list(foreign)) & ~np.isin(b, list(foreign)))
        chromosome = rng.integers(0, len(kilobases), (2, int(clustered * count)))
        inward = rng.exponential(50_000, chromosome.shape).astype(int)
        tips = np.where(rng.random(inward.shape) < 0.5, edges[chromosome] + inward, edges[chromosome + 1] - 1 - inward)
        self.places = np.concatenate([[x[keep], y[keep]], tips], axis=1)

    def dim(self, chromosome, start, end, visibility):
        low, high = self.edges[chromosome] + 1_000 * np.array([start, end])
        lost = (self.places >= low) & (self.places < high) & (self.rng.random(self.places.shape) >= visibility)
        self.places = self.places[:, ~lost.any(axis=0)]
        return self

    def haploid(self, *chromosomes):
        """Leave these with one copy, where the others have two."""
        a, b = np.searchsorted(self.edges, self.places, "right") - 1
        chance = 0.5 ** (np.isin(a, chromosomes).astype(int) + (np.isin(b, chromosomes) & (a != b)))
        self.places = self.places[:, self.rng.random(len(a)) < chance]
        return self

    def collapse(self, copy, onto, share=1.0):
        """Map this `share` of the reads of `copy`, a (chromosome, from, to), `onto` a (chromosome, from)."""
        low, high = self.edges[copy[0]] + 1_000 * np.array(copy[1:])
        moved = (self.places >= low) & (self.places < high) & (self.rng.random(self.places.shape) < share)
        self.places[moved] += self.edges[onto[0]] + 1_000 * onto[1] - low
        return self

    def touch(self, first, second, count, reach=3_000):
        """Add contacts between two (chromosome, from, way), as if they were neighbours, over `reach` at most."""
        distance = np.exp(self.rng.uniform(np.log(500), np.log(1_000 * reach), 200 * count))
        distance = self.rng.choice(distance, count, p=distance / distance.sum())
        inward = self.rng.random(count) * distance
        ends = [
            self.edges[chromosome] + 1_000 * start + way * (part.astype(int) + 1)
            for (chromosome, start, way), part in ((first, inward), (second, distance - inward))
        ]
        self.places = np.concatenate([self.places, ends], axis=1)
        return self

    def beside(self, other, stray=0.01):
        """Add another organism's chromosomes. The share `stray` of its contacts have one read anywhere in this one."""
        places = other.places + self.edges[-1]
        lost = self.rng.random(places.shape[1]) < stray
        places[0, lost] = self.rng.integers(0, self.edges[-1], lost.sum())
        self.places = np.concatenate([self.places, places], axis=1)
        self.edges = np.append(self.edges, other.edges[1:] + self.edges[-1])
        return self

    def draft(self, contigs, hot=()):
        """A contig is a list of (chromosome, from, to), reversed if `from` is the greater. Copies share their reads.

        `hot` holds (contig, position, contig, position, count) for pixels of a kilobase.
        """
        contig, position = np.full((2, *self.places.shape), -1)
        lengths = []
        for number, parts in enumerate(contigs):
            at = 0
            for chromosome, *span in parts:
                start, end = self.edges[chromosome] + 1_000 * np.array(span)
                inward = self.places - start if start < end else start - 1 - self.places
                inside = (inward >= 0) & (inward < abs(end - start))
                inside &= (contig < 0) | (self.rng.random(inside.shape) < 0.5)
                contig[inside], position[inside] = number, at + inward[inside]
                at += abs(end - start)
            lengths.append(at)
        ends = [np.array([contig[0], position[0], contig[1], position[1]])[:, (contig >= 0).all(axis=0)]]
        for a, x, b, y, count in hot:
            spread = self.rng.integers(0, 1_000, (2, count))
            ends.append([np.full(count, a), x + spread[0], np.full(count, b), y + spread[1]])
        return Draft.of(lengths), Contacts.of(*np.concatenate(ends, axis=1))


def tiles(chromosome, start, end, size):
    """Contigs of one size, in order."""
    return [[(chromosome, at, min(at + size, end))] for at in range(start, end, size)]


def orders(layout):
    """Each scaffold's contigs, read from its lower end, in sorted order."""
    rows = ([piece.contig for piece in scaffold.pieces] for scaffold in layout.scaffolds)
    return sorted(min(row, row[::-1]) for row in rows)
