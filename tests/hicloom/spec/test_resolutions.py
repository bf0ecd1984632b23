import pytest

from hicloom.errors import InputError
from hicloom.spec.resolutions import check_resolutions, choose_resolutions


@pytest.mark.parametrize(
    ("length", "contacts", "finest", "coarsest"),
    [
        (30, 0, 1_000, 1_000),
        (12_000_000, 2_000_000, 1_000, 25_000),
        (3_000_000_000, 60_000_000, 5_000, 5_000_000),
        (3_000_000_000, 1_000, 5_000_000, 5_000_000),
        (16_000_000_000, 4_000_000_000, 5_000, 25_000_000),
    ],
)
def test_resolutions_follow_size_and_depth(length, contacts, finest, coarsest):
    sizes = choose_resolutions(length, contacts)
    assert (sizes[0], sizes[-1]) == (finest, coarsest)


def test_too_fine_a_resolution_is_refused():
    check_resolutions([375], 3_000_000_000)
    with pytest.raises(InputError, match="Ask for 375 or more"):
        check_resolutions([5_000, 100], 3_000_000_000)
