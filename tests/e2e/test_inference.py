"""Packet inference and `train`, as a user meets them."""
import pytest
from program import estimate, flowcensus, flows, replay, sizes


def train(out, *captures, status=0, scratch=False):
    return flowcensus("train", "--pcap", *captures, "--out", out, *["--from-scratch"] * scratch, status=status)


def largest_gap(folder, *flags):
    """Between the CCDFs of the bins and of the exact count. In these tests the coin alone adds about 0.003."""
    found, true = (estimate("--max-size", 60, *flags, folder / name)["sizes"] for name in ("bins", "exact"))
    return max(abs(a["ccdf"] - b["ccdf"]) for a, b in zip(found, true, strict=True))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    path = tmp_path_factory.mktemp("made") / "made.pcap"
    flowcensus("synth", "--out", path, "--flows", 500, "--max-size", 200)
    return path


@pytest.fixture(scope="module")
def builtin(made):
    path = made.with_name("builtin.model")
    assert "built-in model" in train(path, made).stdout
    return path.read_bytes()


@pytest.mark.parametrize("p_p", [0.5, 0.05])
def test_model_is_exact_on_full_segments_over_both_ip_versions(tmp_path, p_p):
    """`unit` is exact at one byte a packet, and the same seeds give the same samples at any payload."""
    found = {}
    for inference, payload in (("unit", 1), ("model", 1460)):
        capture = tmp_path / f"{inference}.pcap"
        flowcensus("synth", "--out", capture, "--flows", 2000, "--max-size", 500, "--payload", payload,
                   "--ipv6", "50%", "--repeated-syn", "10%", "--snap-length", 96)
        settings = {"sampling.p_p": p_p, "sampling.inference": inference, "sampling.seed": 1}
        replay(capture, tmp_path / inference, settings)
        found[inference] = sorted((row["src"], row["sport"], row["size"]) for row in flows(tmp_path / inference))
    assert len(found["model"]) == 2000
    assert found["model"] == found["unit"]


@pytest.mark.sweep
def test_a_model_is_accurate_on_captures_that_it_was_not_fitted_on(shared, tmp_path):
    captures = sorted((shared / "traces" / "flows").iterdir())
    held_out = [path for path in captures if path.name.startswith("nDPI")][::2]
    train(tmp_path / "model", *sorted(set(captures) - set(held_out)), scratch=True)
    replay(held_out, tmp_path / "exact", {"bins.seconds": 0})
    settings = {"bins.seconds": 0, "table.size": 10_000, "sampling.p_p": 0.7, "sampling.model": tmp_path / "model"}
    for seed in range(12):
        replay(held_out, tmp_path / "bins", {**settings, "sampling.seed": seed})
    assert largest_gap(tmp_path) < 0.018


@pytest.mark.sweep
def test_calibration_removes_much_of_an_unfamiliar_links_bias(shared, tmp_path):
    captures = sorted((shared / "traces" / "flows").iterdir())
    link = next(path for path in captures if path.name.startswith("libtrace"))
    train(tmp_path / "model", *(path for path in captures if path != link), scratch=True)
    replay(link, tmp_path / "exact", {"bins.seconds": 0})
    settings = {"bins.seconds": 0, "table.size": 10_000, "sampling.p_p": 0.7, "sampling.model": tmp_path / "model"}
    for seed in range(12):
        replay(link, tmp_path / "bins", {**settings, "sampling.seed": seed})
    assert largest_gap(tmp_path) < 0.018 and largest_gap(tmp_path, "--plain") > 0.024
    assert estimate(tmp_path / "bins")["calibration"]["ccdf_bias"] != 0
    assert estimate("--plain", tmp_path / "bins")["calibration"] is None
    assert "Calibrated" in flowcensus("estimate", tmp_path / "bins").stdout


@pytest.mark.parametrize("setting", [{"sampling.inference": "paper"}, {"sampling.audit": 0.1}, {"sampling.p_p": 1}])
def test_only_the_unaudited_model_is_calibrated(shared, tmp_path, setting):
    replay(shared / "traces" / "flows" / "nDPI__gnutella.pcap", tmp_path, {"sampling.p_p": 0.5, **setting})
    assert estimate(tmp_path)["calibration"] is None


def test_training_on_a_link_is_repeatable_and_run_uses_the_result(shared, tmp_path, builtin):
    capture = shared / "traces" / "flows" / "nDPI__gnutella.pcap"
    for name in ("first", "second"):
        assert "adapted model" in train(tmp_path / name, capture).stdout
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes() != builtin
    settings = {"sampling.p_p": 0.3, "sampling.seed": 1}
    replay(capture, tmp_path / "before", settings)
    replay(capture, tmp_path / "after", {**settings, "sampling.model": tmp_path / "first"})
    assert sizes(tmp_path / "after") != sizes(tmp_path / "before")


def test_a_small_capture_gives_the_built_in_model(shared, tmp_path, builtin):
    assert "Too little" in train(tmp_path / "model", shared / "traces" / "flows" / "zeek__wikipedia.pcap").stdout
    assert (tmp_path / "model").read_bytes() == builtin


def test_a_damaged_model_is_refused_by_name(made, tmp_path, builtin):
    (tmp_path / "cut.model").write_bytes(builtin[:-100])
    done = replay(made, tmp_path / "bins", {"sampling.p_p": 0.5, "sampling.model": tmp_path / "cut.model"}, status=2)
    assert "cut.model" in done.stderr and "cut short" in done.stderr


def test_train_never_writes_over_a_capture(made):
    before = made.read_bytes()
    assert "is not a model" in train(made, made, status=2).stderr
    assert made.read_bytes() == before


def test_train_names_what_it_cannot_use(made, tmp_path):
    assert "cannot write" in train(tmp_path / "absent" / "model", made, status=2).stderr
    assert "no gap in doubt" in train(tmp_path / "model", made, status=1, scratch=True).stderr
    (tmp_path / "empty.pcap").write_bytes(made.read_bytes()[:24])
    assert "no TCP flow" in train(tmp_path / "model", tmp_path / "empty.pcap", status=1).stderr
    assert not (tmp_path / "model").exists()
    (tmp_path / "cut.pcap").write_bytes(made.read_bytes()[:-5])
    assert "cut.pcap" in train(tmp_path / "model", tmp_path / "cut.pcap", status=3).stderr
    assert (tmp_path / "model").exists()
