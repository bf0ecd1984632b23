"""Fragment and jumping libraries of a genome, sequenced by ART (Huang et al. 2012; Debian's art_illumina).

    python -m benchmarks.short_reads GENOME OUT [--only NAME...] [--heterozygosity 0.005] [--seed N] [--long]

OUT gets reference.fa, fragments_{1,2}.fq.gz and jumps_{1,2}.fq.gz, and with --long the paper's
long_jumps_{1,2}.fq.gz and fosmids_{1,2}.fq.gz. A diploid also gets its second haplotype, haplotype.fa, and
differences.tsv: sequence, start, end (0-based, half open), the reference's bases, the haplotype's.
"""

from __future__ import annotations

import argparse
import math
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import mappy
import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

SHEARED = (400, 40)  # Mean and deviation of the pieces that a jumping library's circles are sheared into.
INDEL_SHARE = 0.1
LONGEST_INDEL = 10
BATCH = 10_000
LANE = 700_000_000  # Bases of reads that are simulated, and held in memory, at once.
SLACK = 20  # Bases that ART may need beyond a read's length, when it deletes some.


@dataclass(frozen=True)
class Recipe:
    """Depths are in read bases; the three shares are of all jumping pairs."""

    read_length: int = 100
    profile: str = "HS20"
    fragment_depth: float = 50
    fragment_size: float = 180
    fragment_deviation: float = 18
    jump_depth: float = 45
    jump_size: float = 3000
    jump_deviation: float = 300
    chimeric: float = 0.3
    not_jumps: float = 0.2
    duplicates: float = 0.1
    inward: bool = False


# After the mouse's libraries in Table S1 of the paper. Few of their pairs were distinct and valid.
LONG = {
    "long_jumps": Recipe(26, jump_depth=3, jump_size=6200, jump_deviation=380, chimeric=0, duplicates=0.4),
    "fosmids": Recipe(
        76, jump_depth=1.4, jump_size=38_450, jump_deviation=3550, chimeric=0, not_jumps=0, duplicates=0.9, inward=True
    ),
}


def libraries(case: Path) -> list[tuple[str, list[Path]]]:
    """The role and the two files of each library in a case, which need not have the long ones."""
    names = ["fragments", "jumps", *(name for name in LONG if (case / f"{name}_1.fq.gz").exists())]
    return [("jumps" if name in LONG else name, [case / f"{name}_{mate}.fq.gz" for mate in (1, 2)]) for name in names]


def mutate(bases: str, rate: float, rng: np.random.Generator) -> tuple[str, list[tuple[int, int, str]]]:
    """A second haplotype, and each of its differences as (start, end, the bases in their place)."""
    differences, parts, done = [], [], 0
    for start in np.unique(rng.integers(len(bases), size=rng.binomial(len(bases), rate))).tolist():
        kind, size = rng.random(), min(int(rng.geometric(0.5)), LONGEST_INDEL)
        if start <= done or start + size >= len(bases) or bases[start] not in "ACGT":
            continue
        if kind >= INDEL_SHARE:
            end, other = start + 1, "ACGT".replace(bases[start], "")[rng.integers(3)]
        elif kind < INDEL_SHARE / 2:
            end, other = start + size, ""
        else:
            end, other = start, "".join("ACGT"[code] for code in rng.integers(4, size=size))
        differences.append((start, end, other))
        parts += [bases[done:start], other]
        done = end
    return "".join(parts) + bases[done:], differences


def jump_molecules(genome: Sequence[str], pairs: int, recipe: Recipe, rng: np.random.Generator) -> Iterator[str]:
    """Pieces of circles. One with a junction is the long fragment's last `before` bases, then its first ones.

    A Fosmid is read `inward` from the vector, so its piece is its first bases and then its last.
    """
    lengths, read = np.array([len(bases) for bases in genome]), recipe.read_length
    distinct = pairs - round(pairs * recipe.duplicates)
    copies = 1 + np.bincount(rng.integers(distinct, size=pairs - distinct), minlength=distinct)
    sizes = rng.normal(recipe.jump_size, recipe.jump_deviation, distinct).astype(int)
    room = np.maximum(lengths - recipe.jump_size, 0)
    sources = rng.choice(len(genome), distinct, p=room / room.sum())
    sheared = np.maximum(rng.normal(*SHEARED, distinct).astype(int), 2 * read + SLACK)
    sizes = np.clip(sizes, sheared, lengths[sources])
    starts, kind = rng.integers(lengths[sources] - sizes + 1), rng.random(distinct)
    before = np.where(kind < recipe.chimeric, rng.integers(1, read, distinct), rng.integers(read, sheared - read + 1))
    before = np.where(rng.random(distinct) < 0.5, before, sheared - before)
    plain, turned = kind >= 1 - recipe.not_jumps, rng.random(distinct) < 0.5
    starts = np.where(plain, rng.integers(lengths[sources] - sheared + 1), starts)
    columns = (sources, starts, starts + sizes, sheared, np.where(plain, 0, before), turned, copies)
    for source, start, end, size, tail, turn, count in zip(*(column.tolist() for column in columns), strict=True):
        molecule = genome[source][end - tail : end] + genome[source][start : start + size - tail]
        if recipe.inward:
            molecule = molecule[tail:] + molecule[:tail]
        yield from [mappy.revcomp(molecule) if turn else molecule] * count


def _records(path: Path, length: int) -> NDArray[np.uint8]:
    """A row a read: its bases, then its qualities."""
    rows = bytearray()
    with path.open("rb") as lines:
        for _, bases, _, qualities in zip(lines, lines, lines, lines, strict=True):
            rows += bases[:length] + qualities[:length]
    path.unlink()
    return np.frombuffer(rows, np.uint8).reshape(-1, 2 * length)


def _append_shuffled(prefix: Path, out: Path, length: int, lane: int, seed: np.random.SeedSequence) -> None:
    for mate in (1, 2):
        rows = _records(Path(f"{prefix}{mate}.fq"), length)
        order = np.random.default_rng(seed).permutation(len(rows))
        with Path(f"{out}_{mate}.fq.gz").open("ab" if lane else "wb") as file:
            for first in range(0, len(rows), BATCH):
                texts = enumerate((row.tobytes() for row in rows[order[first : first + BATCH]]), lane * LANE + first)
                records = b"".join(b"@r%d/%d\n%b\n+\n%b\n" % (n, mate, t[:length], t[length:]) for n, t in texts)
                file.write(isal_zlib.compress(records, wbits=31))  # a gzip member


def library(name: str, genome: Sequence[str], ploidy: int, recipe: Recipe, seed: Sequence[int], out: Path) -> None:
    depth = (recipe.fragment_depth if name == "fragments" else recipe.jump_depth) / ploidy
    lanes = math.ceil(depth * sum(map(len, genome)) / LANE)
    for lane in range(lanes):
        _lane(name, genome, depth / lanes, recipe, [*seed, lane], out)


def _lane(name: str, genome: Sequence[str], depth: float, recipe: Recipe, seed: Sequence[int], out: Path) -> None:
    """The seed's last number is the lane's."""
    molecules, shuffle, errors = np.random.SeedSequence(seed).spawn(3)
    if name == "fragments":
        sources: Iterator[str] = iter(genome)
        mode = ["-f", depth, "-m", recipe.fragment_size, "-s", recipe.fragment_deviation]
    else:
        pairs = round(sum(map(len, genome)) * depth / 2 / recipe.read_length)
        sources, mode = jump_molecules(genome, pairs, recipe, np.random.default_rng(molecules)), ["-amp", "-c", 1]
    with tempfile.TemporaryDirectory(dir=out) as folder:
        fasta, prefix = Path(folder, "molecules.fa"), Path(folder, "reads")
        with fasta.open("w") as file:
            file.writelines(f">{number}\n{bases}\n" for number, bases in enumerate(sources))
        options = ["-ss", recipe.profile, "-l", recipe.read_length, "-rs", errors.generate_state(1)[0] >> 1, *mode]
        command = ["art_illumina", "-p", "-na", "-q", "-i", fasta, "-o", prefix, *options]
        subprocess.run([str(word) for word in command], check=True, capture_output=True)
        _append_shuffled(prefix, out / name, recipe.read_length, seed[-1], shuffle)


def write_sequences(path: Path, sequences: dict[str, str]) -> None:
    with path.open("w") as file:
        for name, bases in sequences.items():
            file.write(f">{name}\n" + "".join(f"{bases[at : at + 80]}\n" for at in range(0, len(bases), 80)))


def simulate(
    reference: dict[str, str], out: Path, recipes: dict[str, Recipe], heterozygosity: float, seed: int
) -> None:
    out.mkdir(parents=True, exist_ok=True)
    write_sequences(out / "reference.fa", reference)
    other = {}
    if heterozygosity:
        rng = np.random.default_rng([seed, 0])
        with (out / "differences.tsv").open("w") as file:
            for name, bases in reference.items():
                other[name], differences = mutate(bases, heterozygosity, rng)
                file.writelines(f"{name}\t{a}\t{b}\t{bases[a:b]}\t{text}\n" for a, b, text in differences)
        write_sequences(out / "haplotype.fa", other)
    genome, ploidy = [*reference.values(), *other.values()], 2 if other else 1
    with ProcessPoolExecutor(2) as pool:
        names = enumerate(recipes, 1)
        for job in [pool.submit(library, name, genome, ploidy, recipes[name], (seed, n), out) for n, name in names]:
            job.result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("genome", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="the sequences of GENOME to use")
    parser.add_argument("--heterozygosity", type=float, default=0, help="differences a base between two haplotypes")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--first", type=int, help="use only so many bases of each sequence")
    parser.add_argument("--long", action="store_true", help="add long jumps and Fosmids")
    settable = {name: default for name, default in vars(Recipe()).items() if name != "inward"}
    for name, default in settable.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=type(default), default=default, help=f"({default})")
    args = parser.parse_args()
    records = mappy.fastx_read(str(args.genome))
    reference = {name: bases[: args.first].upper() for name, bases, _ in records if not args.only or name in args.only}
    if not reference:
        parser.error(f"{args.genome} holds no such sequence")
    recipe = Recipe(**{name: getattr(args, name) for name in settable})
    recipes = {"fragments": recipe, "jumps": recipe, **(LONG if args.long else {})}
    simulate(reference, args.out, recipes, args.heterozygosity, args.seed)


if __name__ == "__main__":
    main()
