import pytest

from hicloom.errors import InputError
from hicloom.spec.parameters import parse_parameters
from hicloom_jobs.schemas.requests import BatchRequest, JobRequest, validated


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"parameters": {"enzyme": "Nope"}}, "enzyme: 'Nope' is no enzyme of REBASE"),
        (
            {"parameters": {"min_mapq": 255, "align_chunk": 1}},
            "min_mapq: must be 254 or less; align_chunk: must",
        ),
        ({"parameters": {"compare": ["x", "y"]}}, "compare: must be '"),
        ({"parameters": {"colour": 1}}, "colour: there is no such field"),
        ({"inputs": {"draft": ["a", "b"]}}, "draft: takes at most 1, not 2"),
        ({"labels": {"k" * 64: "v"}}, f"label '{'k' * 64}': may have at most 63 characters"),
        ({"taxon_id": 1.5}, "taxon_id: must be a whole number"),
        ({"labels": 3}, "labels: must be a valid dictionary"),
    ],
)
def test_a_refusal_names_the_field_and_its_rule(given, message):
    with pytest.raises(InputError) as alone:
        validated(JobRequest, given)
    assert str(alone.value).startswith(message)
    with pytest.raises(InputError) as in_batch:
        validated(BatchRequest, {"jobs": [{}, given]})
    assert str(in_batch.value).startswith(f"job 2: {message.partition(';')[0]}")


def test_a_command_says_the_same():
    with pytest.raises(InputError, match=r"^telomere_motif: give 4 to 32"):
        parse_parameters({"telomere_motif": "A"})
