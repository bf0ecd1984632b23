from types import SimpleNamespace

from hicloom_cli.named_folders import link_by_name


def test_links_are_safe_unique_and_replace_only_links_to_jobs(tmp_path):
    def link(*described):
        link_by_name(
            tmp_path, [SimpleNamespace(id=job, name=name, species=species) for job, name, species in described]
        )
        return {path.name: path.readlink().name for path in (tmp_path / "by-name").iterdir() if path.is_symlink()}

    assert link(("job_0", "hare", None), ("job_9", None, None)) == {"hare": "job_0"}
    (tmp_path / "by-name/mine").write_text("notes")
    jobs = [("job_1", "hare", "x"), ("job_2", "../a/b", None), ("job_3", None, "Mus sp."), ("job_4", "mus sp.", None)]
    expected = {
        "hare": "job_1",
        "a_b": "job_2",
        "Mus_sp..job_3": "job_3",
        "mus_sp..job_4": "job_4",
        "mine.job_5": "job_5",
    }
    assert link(*jobs, ("job_5", "mine", None)) == link(*jobs, ("job_5", "mine", None)) == expected
    assert (tmp_path / "by-name/mine").read_text() == "notes"
