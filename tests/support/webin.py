"""The rules of Webin-CLI 9 for a genome that need no server, held against a folder. No code is the library's.

Each function is one rule, and is true if the folder meets it. `RULES` names the class of webin-cli or sequencetools
that enforces it.
"""

import gzip
import re
from collections import Counter

RULES = {}
REQUIRED = ("STUDY", "SAMPLE", "ASSEMBLYNAME", "ASSEMBLY_TYPE", "COVERAGE", "PROGRAM", "PLATFORM")
FILES = ("FASTA", "CHROMOSOME_LIST", "UNLOCALISED_LIST")
OPTIONAL = ("DESCRIPTION", "MINGAPLENGTH", "MOLECULETYPE", "RUN_REF", "ANALYSIS_REF", "TPA", "SUBMISSION_TOOL")
ORGANELLES = (
    "mitochondrion kinetoplast chloroplast chromoplast plastid cyanelle apicoplast leucoplast proplastid "
    "nucleomorph hydrogenosome chromatophore macronuclear"
)


class Submitted:
    """What Webin-CLI reads from the manifest in `folder`."""

    def __init__(self, folder):
        self.folder = folder
        lines = (line.split(None, 1) for line in (folder / "ena_manifest.txt").read_text().splitlines())
        self.fields = [(words[0], words[1].strip()) for words in lines if len(words) == 2]
        self.manifest = dict(self.fields)
        records = (record.partition("\n") for record in f"\n{self._text('FASTA')}".split("\n>")[1:])
        self.records = [(header, body.replace("\n", "")) for header, _, body in records]
        self.chromosomes, self.unlocalised = ([r.split() for r in self._text(f).splitlines()] for f in FILES[1:])

    def _text(self, field):
        return (
            gzip.decompress((self.folder / self.manifest[field]).read_bytes()).decode()
            if field in self.manifest
            else ""
        )

    @property
    def names(self):
        return [sequence_name(re.match(r"[^\s*|]*", header)[0]) for header, _ in self.records]

    @property
    def labels(self):
        return [row[1] for row in self.chromosomes]

    @property
    def listed(self):
        return [sequence_name(row[0]) for row in self.chromosomes]


def sequence_name(text):
    """As SubmitterAccessionFix leaves it, and in the upper case in which names are compared."""
    return re.sub(r"[\\/;,|_]+", "_", re.sub("['\"]", "", text)).strip("_").upper()


def broken(submitted):
    return [rule.__name__ for rule in RULES if not rule(submitted)]


def enforced_by(source):
    def register(rule):
        RULES[rule] = source
        return rule

    return register


@enforced_by("GenomeManifestReader")
def required_fields(s):
    return set(REQUIRED) <= set(s.manifest)


@enforced_by("ManifestReader")
def known_fields_once(s):
    return len(s.fields) == len(s.manifest) and set(s.manifest) <= {*REQUIRED, *FILES, *OPTIONAL}


@enforced_by("GenomeManifestReader")
def file_group(s):
    return tuple(field for field in FILES if field in s.manifest) in (FILES[:1], FILES[:2], FILES)


@enforced_by("FileSuffixProcessor, ASCIIFileNameProcessor")
def file_names(s):
    endings = {"FASTA": r"\.(fa|fas|fasta|fsa|fna)"}
    given = (field for field in FILES if field in s.manifest)
    return all(re.fullmatch(rf"[\w./-]+{endings.get(f, '')}\.(gz|bz2)", s.manifest[f], re.ASCII) for f in given)


@enforced_by("CVFieldProcessor, AssemblyInfoTypeCheck")
def assembly_and_molecule_type(s):
    """Of the types that may have a chromosome list, the one for a single organism."""
    molecule = s.manifest.get("MOLECULETYPE", "genomic DNA")
    return s.manifest.get("ASSEMBLY_TYPE") == "clone or isolate" and molecule == "genomic DNA"


@enforced_by("GenomeManifestReader, AssemblyInfoCoverageCheck")
def positive_coverage(s):
    return bool(re.fullmatch(r"\d+(\.\d+)?", value := s.manifest.get("COVERAGE", "1"))) and float(value) > 0


@enforced_by("GenomeManifestReader")
def positive_gap_length(s):
    return bool(re.fullmatch(r"[1-9]\d*", s.manifest.get("MINGAPLENGTH", "1")))


@enforced_by("AssemblyInfoNameCheck")
def assembly_name(s):
    return bool(re.fullmatch(r"[A-Za-z0-9 _.#-]{1,99}", s.manifest.get("ASSEMBLYNAME", "a")))


@enforced_by("AssemblyInfoMetadataLengthCheck")
def field_length(s):
    return all(len(s.manifest.get(field, "")) <= 1000 for field in ("PROGRAM", "PLATFORM", "COVERAGE"))


@enforced_by("ChromosomeListFileReader")
def chromosome_columns(s):
    return all(len(row) in (3, 4) for row in s.chromosomes) and bool(s.chromosomes) == (FILES[1] in s.manifest)


@enforced_by("ChromosomeListChromosomeNameCheck")
def label_characters(s):
    return all(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]*", label) for label in s.labels)


@enforced_by("ChromosomeListChromosomeNameCheck")
def label_length(s):
    return all(len(label) < 33 for label in s.labels)


@enforced_by("ChromosomeListChromosomeNameCheck")
def label_words(s):
    return not any(
        word in label.lower() for label in s.labels for word in ("un", "random", "rnd", "contig", "scaffold")
    )


@enforced_by("ChromosomeNameFix")
def label_needs_no_fix(s):
    """ENA would drop these parts, and archive the chromosome under another label."""
    return not any(re.search("chr|plasmid|linkage-?group|__|_$", label, re.IGNORECASE) for label in s.labels)


@enforced_by("ChromosomeListFileReader")
def unique_labels(s):
    return len({label.lower() for label in s.labels}) == len(s.labels)


@enforced_by("ChromosomeListFileReader")
def listed_once(s):
    return len(set(s.listed)) == len(s.listed)


@enforced_by("ChromosomeListChromosomeTypeCheck")
def chromosome_type(s):
    kinds = "(linear-|circular-)?(chromosome|plasmid|monopartite|segmented|multipartite|linkage_group)"
    return all(re.fullmatch(kinds, row[2].lower()) for row in s.chromosomes if row[2:])


@enforced_by("ChromosomeListChromosomeLocationCheck, ChromosomeSourceQualifierCheck")
def chromosome_location(s):
    return all(row[3].lower() in ORGANELLES.split() for row in s.chromosomes if row[3:])


@enforced_by("FileValidationCheck.validateSequencelessChromosomes")
def chromosomes_have_sequence(s):
    return set(s.listed) <= set(s.names)


@enforced_by("UnlocalisedListFileReader")
def unlocalised_columns(s):
    return all(len(row) == 2 for row in s.unlocalised)


@enforced_by("UnlocalisedListFileValidationCheck")
def unlocalised_on_a_chromosome(s):
    return {row[1].upper() for row in s.unlocalised} <= {label.upper() for label in s.labels}


@enforced_by("FileValidationCheck.verifyUnlocalisedObjectNames")
def unlocalised_have_sequence(s):
    return {row[0].upper() for row in s.unlocalised} <= set(s.names)


@enforced_by("FileValidationCheck.getValidationScope")
def in_one_list(s):
    return not {row[0].upper() for row in s.unlocalised} & set(s.listed)


@enforced_by("SubmitterAccessionCheck")
def name_length(s):
    return all(0 < len(name) <= 50 for name in s.names)


@enforced_by("FileValidationCheck.validateDuplicateEntryNames")
def unique_names(s):
    return max(Counter(s.names).values()) == 1


@enforced_by("Ascii7CharacterFix")
def ascii_headers(s):
    """ENA would not refuse other letters, but change them."""
    return all(header.isascii() for header, _ in s.records)


@enforced_by("SequenceReader")
def bases(s):
    return all(re.fullmatch("[ABCDGHKMNRSTUVWY]*", body.upper()) for _, body in s.records)


@enforced_by("SequenceLengthCheck, SequenceReader")
def sequence_length(s):
    return all(20 <= len(body) <= 2**31 - 101 for _, body in s.records)


@enforced_by("SequenceToGapFeatureBasesCheck")
def not_only_n(s):
    return all(body.strip("Nn") for _, body in s.records)


@enforced_by("SequenceBasesCheck, and ENA's manual")
def no_terminal_n(s):
    return all(body == body.strip("Nn") for _, body in s.records)


@enforced_by("Utils.validateAssemblySequenceCount")
def enough_sequences(s):
    return bool(s.chromosomes) or len(s.records) >= 2


@enforced_by("Utils.validateAssemblySequenceCount")
def not_too_many(s):
    return len(s.chromosomes) <= 2000 and len(s.records) - len(s.chromosomes) <= 1_000_000
