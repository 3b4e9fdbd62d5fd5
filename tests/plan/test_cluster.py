import re

from running import ROOT
from snakemake.cli import parse_config

from wearlab.plan.request import Request, packed


def test_overrides_reach_a_clusters_jobs_with_nothing_for_a_shell_to_read():
    config = {"simulate": True, "overrides": ["data.path='my $HOME/`é` \\ \"x\"'", "a=1,2"]}
    (word,) = packed(config)
    assert re.fullmatch(r"packed=[\w%.~-]+", word)
    received = parse_config([word])
    assert Request.of(received) == Request.of(config)
    assert packed(received) == [word]


def test_every_rule_declares_what_slurm_asks_for_and_only_closing_ones_are_local():
    text = "".join(file.read_text() for file in (ROOT / "workflow/rules").glob("*.smk"))
    rules = dict(re.findall(r"rule (\w+):(.*?)script:", text, re.S))
    for name, body in rules.items():
        assert all(word in body for word in ("threads:", "mem_mb=", "runtime=")), name
    local = {name for name, body in rules.items() if "localrule: True" in body}
    assert local == {"publish_run", "index_runs", "track_runs"}
