from benchmarks.calibration import by_band, judge_cuts


def test_a_misjoin_makes_its_two_nearest_cuts_right(tmp_path):
    (tmp_path / "truth.tsv").write_text("contig\tcontig_start\na\t0\na\t500000\nb\t0\n")
    cuts = [("a", 480_000, 0.6), ("a", 499_000, 1), ("a", 510_000, 0.99), ("a", 900_000, 0.8), ("b", 500_000, 1)]
    rows = "".join(f"{contig}\t{position}\t{confidence}\n" for contig, position, confidence in cuts)
    (tmp_path / "breaks.tsv").write_text(f"contig\tposition\tconfidence\n{rows}")
    assert by_band(judge_cuts(tmp_path, tmp_path / "breaks.tsv")) == {
        "0.5 to 0.9": {"count": 2, "confidence": 70, "right": 0},
        "0.99 to 1": {"count": 3, "confidence": 99.67, "right": 66.67},
    }
