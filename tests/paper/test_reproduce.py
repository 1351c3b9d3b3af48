# SPDX-License-Identifier: GPL-3.0-or-later
"""The quick form of `reproduce`: its figures against independent ones, its page and its tables.

Whether the paper is right is not tested. A claim that differs is a result like any other.
"""

import csv
import json
import os
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.special import erfc, jv

from support.harness import command_json, execute, refusal

pytestmark = pytest.mark.xdist_group("reproduce")  # they share one run
FIGURES = ["fig2", "fig3", "fig4", "fig4a", "fig5", "SMfigA", "SMfig1", "SMfig2"]
SHORTEST = ["--quick", "--figure", "SMfigA"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def rows(path):
    with open(path, newline="") as file:
        return list(csv.reader(file))


def series(path, name):
    return np.array(
        [[float(v or "nan") for v in row[1:]] for row in rows(path) if row[0] == name]
    ).T


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "new" / "folder"
    done = execute("gr_rydberg", "reproduce", "-o", folder, "--quick", "--json")
    return folder, {claim["id"]: claim for claim in json.loads(done.stdout)["claims"]}, done.stderr


@pytest.mark.slow
def test_it_covers_every_figure_and_shows_its_progress(run):
    folder, claims, said = run
    assert len(claims) >= 12
    assert list(dict.fromkeys(claim["figure"] for claim in claims.values())) == FIGURES
    assert "warning" not in said.lower()
    for figure in FIGURES:
        assert f"running {figure}," in said
        assert imread(folder / f"{figure}.png").std() > 0.1


@pytest.mark.slow
def test_the_page_opens_with_the_claims_and_needs_nothing_from_elsewhere(run):
    folder, claims, _ = run
    page = Page(folder / "index.html")
    names = [tag for tag, _ in page.tags]
    assert names.index("table") < names.index("img")
    assert names.count("img") == len(FIGURES)
    assert "script" not in names
    assert "ours are simulated" in page.text
    assert all(claim["claim"] in page.text for claim in claims.values())
    assert page.text.count("✗ differs") == sum(not claim["agrees"] for claim in claims.values())
    targets = {tag[key] for _, tag in page.tags for key in ("href", "src") if key in tag}
    anchors = {f"#{tag['id']}" for _, tag in page.tags if "id" in tag}
    files = {target for target in targets - anchors if not target.startswith("data:")}
    assert files == set(os.listdir(folder)) - {"index.html"}


@pytest.mark.slow
def test_every_table_has_data_and_names_its_units(run):
    for path in run[0].glob("*_?.csv"):
        header, *body = rows(path)
        assert all("(" in name for name in header[1:]), path
        assert {len(row) for row in body} == {len(header)}


def gain_of_four_replicas():
    """Return each carrier's, under the 126 kHz pole and 1/f noise with a corner at 20 kHz."""
    gains = []
    for offset in (-9.99e6, -6.485e6, -2.98e6, 1.025e6, 3.03e6, 6.535e6, 10.04e6):
        m = np.array(sorted(range(-120, 121), key=lambda m: abs(offset - m * 1e5))[:4])
        f = np.abs(offset - m * 1e5)
        snr = jv(m, 100) ** 2 / (1 + (f / 126e3) ** 2) / (1 + 20e3 / f)
        gains.append(snr.sum() / snr[0])
    return np.array(gains)


def lowest_if(offset, rate):
    return np.minimum(offset % rate, -offset % rate)


def offsets_that_two_rates_leave():
    """Count, by trying every kHz, those that give the same lowest IFs as 2460 kHz."""
    offsets = np.arange(126 * 125)
    same = [lowest_if(offsets, rate) == lowest_if(2460, rate) for rate in (126, 125)]
    return np.sum(same[0] & same[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value", "slack"),
    [
        ("families", len({0, 70 % 126, -70 % 126}), 0),  # n·rate, and the tone to either side
        ("product", 77 - 55, 0.01),
        ("two-rates", offsets_that_two_rates_leave(), 0),
        ("101-tones-spacing", 6301 % 252, 1e-3),
        ("comb-line-4", 20 * np.log10(abs(jv(0, 20) / jv(4, 20))), 0.2),
        ("comb-line-6", 20 * np.log10(abs(jv(0, 20) / jv(6, 20))), 0.2),
    ],
)
def test_ours_is_what_theory_gives(run, name, value, slack):
    assert run[1][name]["ours"] == pytest.approx(value, abs=slack)


@pytest.mark.slow
def test_ours_is_what_was_put_into_the_simulator(run):
    assert run[1]["bandwidth"]["ours"] == pytest.approx(126, abs=1)
    assert run[1]["seven-tones"]["ours"] == 7
    assert run[1]["broadband-fm"]["ours"] < 0.5  # the rms error of its lines, in dB


@pytest.mark.slow
def test_one_replica_gives_each_of_101_tones_but_for_noise_and_a_shared_if(run):
    """A tone r above a comb line is read at the IF rate + r, where one at rate - r is mirrored.

    The count within 1 dB depends on the noise and the phases, so it has no closed form.
    """
    offsets, levels = series(run[0] / "fig4a_c.csv", "one replica")
    line, residue = np.divmod(-320_000 + 6301 * np.arange(101), 252)  # in kHz
    assert offsets * 1e3 == pytest.approx(252 * line + residue)
    own, mirrored = (np.abs(jv(line + step, 320e3 / 252)) for step in (-1, 2))
    interferer = (residue[:, None] + residue == 252) @ mirrored
    found = own * 10 ** (levels / 20) / 0.003
    # The noise in phase with a line, in 500,000 samples under a window that is 3.77 bins wide
    ifs = 252 + residue
    noise = 3e-4 * np.sqrt((1 + 20 / ifs) * 3.77 / 2 / 500_000) * np.hypot(1, ifs / 126) / 0.003
    assert np.std(((found - own) / noise)[interferer == 0]) == pytest.approx(1, abs=0.3)
    # Two lines at one IF add at a random phase, so only the bounds are known.
    assert np.all(found < own + interferer + 5 * noise)
    assert np.all(found > np.abs(own - interferer) - 5 * noise)
    assert run[1]["101-tones"]["ours"] == np.sum(np.abs(20 * np.log10(found / own)) < 1)


def meets(criterion, paper, ours):
    """Apply a criterion as the page words it: equal, within 1 dB, at least 3, at most 11 dB."""
    if criterion == "equal":
        return ours == paper
    relation, limit = re.match(r"(within|at least|at most) ([\d.]+)", criterion).groups()
    if relation == "within":
        return abs(ours - (paper or 0)) <= float(limit)
    return ours >= float(limit) if relation == "at least" else ours <= float(limit)


@pytest.mark.slow
def test_a_claim_agrees_exactly_when_it_meets_its_printed_criterion(run):
    for claim in run[1].values():
        for row in (claim, *claim["conditions"]):
            seen = row["ours"] is not None
            assert row["agrees"] == (
                seen and meets(claim["criterion"], claim["paper"], row["ours"])
            ), claim


# The paper's figure, and our choice of what counts as agreeing with it
CRITERIA = {
    "comb-lines": (49, "within 2 lines"),
    "bandwidth": (126, "within 6 kHz"),
    "bandwidth-of-atoms": (126, "within 13 kHz"),
    "families": (3, "equal"),
    "complements": (100, "equal"),
    "edge": (326.6, "within 1 MHz"),
    "range": (640, "at least 640 MHz"),
    "compression": (1000, "at least 1000"),
    "orders": (3, "at least 3"),
    "product": (22, "within 0.1 kHz"),
    "superposition": (None, "within 0.5 dB"),
    "two-rates": (1, "equal"),
    "narrowband-fm": (None, "within 1 dB"),
    "broadband-fm-spacing": (1, "within 0.01 kHz"),
    "broadband-fm": (None, "within 1 dB"),
    "101-tones": (101, "equal"),
    "101-tones-spacing": (1, "within 0.01 kHz"),
    "availability": (None, "within 3 points"),
    "single-replica": (None, "within 0.5 dB"),
    "monotonic": (3, "equal"),
    "combining-gain": (10, "at least 9 dB"),
    "matrix": (None, "within 1 dB"),
    "eight-peaks": (8, "equal"),
    "fading": (10, "at most 11 dB"),
    "comb-line-4": (8, "within 1 dB"),
    "comb-line-6": (17, "within 1 dB"),
    "coverage": (100, "equal"),
    "seven-tones": (7, "equal"),
}


@pytest.mark.slow
def test_no_criterion_is_loosened_unnoticed(run):
    assert {name: (c["paper"], c["criterion"]) for name, c in run[1].items()} == CRITERIA


@pytest.mark.slow
def test_the_gain_of_combining_is_that_of_four_replicas(run):
    folder, claims, _ = run
    ber = np.mean(erfc(np.sqrt(gain_of_four_replicas())) / 2)
    levels, counted = series(folder / "fig5_f.csv", "4 replicas")
    assert counted[levels == 0] == pytest.approx(ber, rel=0.25)
    gain = claims["combining-gain"]
    assert erfc(10 ** (gain["ours"] / 20)) / 2 == pytest.approx(counted[levels == 0][0], rel=1e-3)


@pytest.mark.slow
def test_the_comb_and_the_map_are_those_of_the_bessel_functions(run):
    offsets, levels = series(run[0] / "fig2_a.csv", "FMLO")
    assert 10 ** (levels / 20) == pytest.approx(abs(jv(offsets / 0.126, 3 / 0.126)), abs=1e-5)
    header, *body = rows(run[0] / "fig3_a.csv")
    ifs = np.array([float(name.split("= ")[1]) for name in header[1:]]) * 1e3
    offset, *levels = map(float, body[1])
    line = round(offset / 0.126)
    direct = abs(offset * 1e6 - line * 126e3)
    level = 0.01 * abs(jv(line, 10 / 0.126)) / np.hypot(1, direct / 126e3)
    assert levels[np.argmin(abs(ifs - direct))] == pytest.approx(20 * np.log10(level), abs=0.3)


@pytest.mark.slow
def test_one_figure_alone_is_the_same_as_among_the_others(run):
    result = command_json("reproduce", "-o", "one", "--quick", "--figure", "smfig1")
    assert result["claims"] == [claim for claim in run[1].values() if claim["figure"] == "SMfig1"]
    assert [path.name for path in Path("one").glob("*.png")] == ["SMfig1.png"]


@pytest.mark.slow
def test_a_users_receiver_changes_ours():
    Path("mine.yaml").write_text(
        "fmlo: {deviation: 1, rate: 1}\natoms: {bandwidth: 50k, stark: [3]}"
    )
    words = ["-o", "out", "--quick", "--figure", "fig2", "--setup", "mine.yaml", "--json"]
    done = execute("gr_rydberg", "reproduce", *words)
    claims = {claim["id"]: claim for claim in json.loads(done.stdout)["claims"]}
    assert claims["bandwidth"]["ours"] == pytest.approx(50, abs=1)
    assert claims["families"]["ours"] == 2  # it names no FM-to-AM conversion
    assert not claims["bandwidth"]["agrees"]
    assert "noise floor" in done.stderr
    assert "Warning: the experiments need a noise floor" in Page("out/index.html").text


@pytest.mark.slow
def test_a_receiver_that_hears_nothing_gives_no_numbers_and_a_page_that_says_what_failed():
    words = ["reproduce", "-o", "out", "--quick", "--set", "detector.noise=30"]
    assert "fig5 cannot be made" in execute("gr_rydberg", *words, status=2).stderr
    ours = {row[1]: row[5] for row in rows("out/claims.csv") if not row[3]}
    assert {ours[name] for name in ("edge", "bandwidth", "fading", "comb-line-6")} == {""}
    assert "Warning: fig5 cannot be made" in Page("out/index.html").text


@pytest.mark.slow
def test_lost_frames_count_against_the_link(run):
    words = ["--quick", "--figure", "fig5", "--set", "link.preamble_bits=32"]
    worse = command_json("reproduce", "-o", "out", *words)["claims"][-1]
    assert worse["ours"] < run[1]["combining-gain"]["ours"]
    assert set(series("out/fig5_f.csv", "1 replica: bits")[1]) == {10_500}


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ['=1+2;"<img src=x onerror=alert(1)>&amp;', "@a\n<script>$x^$", "+b\udcff"]
)
def test_a_users_text_stays_text(name):
    preamble = "00101100111100010111010100110100"
    link = f"link: {{carriers: [25k], preamble: '{preamble}'}}"
    Path(name).write_text(f"fmlo: {{deviation: 1M, rate: 100k}}\ndetector: {{noise: 3e-4}}\n{link}")
    execute("gr_rydberg", "reproduce", "-o", "out", *SHORTEST, "--setup", name)
    shown, page = name.replace("\udcff", r"\udcff"), Page("out/index.html")
    assert shown in page.text
    assert [tag for tag, _ in page.tags if tag in ("img", "script")] == ["img"]
    settings = dict(rows("out/settings.csv"))
    assert settings["setup"] == f"'{shown}"
    assert settings["link.preamble"] == f"'{preamble}"


@pytest.mark.slow
def test_nothing_is_replaced_without_force():
    Path("out").mkdir()
    Path("out/SMfigA_c.csv").write_text("mine")
    assert "--force" in refusal("reproduce", "-o", "out", *SHORTEST)
    assert os.listdir("out") == ["SMfigA_c.csv"]
    assert Path("out/SMfigA_c.csv").read_text() == "mine"
    assert "matrix" in execute("gr_rydberg", "reproduce", "-o", "out", *SHORTEST, "--force").stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--figure", "fig55"], "did you mean 'fig5'"),
        (["--set", "fmlo.rate=1k"], "not the receiver's"),
        (["--set", "link.modulation=qpsk"], "not the receiver's"),
        (["--setup", "ladder-link"], "atoms.model=series"),
        (["--set", "detector.noise=1e-8"], "raise detector.noise"),
        (["--set", "detector.adc_range=0.5"], "would clip"),
        (["-o", "file"], "takes a folder"),
        (["-o", "file/folder"], "cannot make"),
    ],
)
def test_mistakes_are_refused_before_the_work(words, cause):
    Path("file").touch()
    assert cause in refusal("reproduce", "-o", "out", *words)
    assert not Path("out").exists()
