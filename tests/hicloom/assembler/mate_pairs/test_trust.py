import numpy as np

from hicloom.assembler.mate_pairs.bins import BIN
from hicloom.assembler.mate_pairs.trust import foreign, too_deep
from tests.support.jumping import mates_on
from tests.support.short_reads import jump_pairs, random_genome


def test_only_copy_of_a_repeat_is_hidden_by_its_depth_and_by_its_mates():
    genome = random_genome(60_000, 1, [(600, [10_000, 40_000])])
    mates = mates_on([genome[:40_000], genome[40_600:]], jump_pairs([genome], 40))
    for flagged in (too_deep([mates]), foreign(mates)):
        assert flagged[10_100 // BIN : 10_500 // BIN].all()
        assert np.delete(flagged, np.s_[9500 // BIN : 11_100 // BIN]).mean() < 0.01
