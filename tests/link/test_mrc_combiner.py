# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rydberg
from scipy import stats

SNR = np.array([0.5, 2.0, 0.25, 1.0], np.float32)
BITS = 300
RANDOM = np.random.default_rng(0)
ROWS = np.outer(RANDOM.choice([-1, 1], BITS), np.sqrt(SNR))
ROWS = ROWS + RANDOM.normal(0, np.sqrt(0.5), (BITS, 4, 2)) @ [1, 1j]


def log_likelihood_ratio(values, mean, sigma):
    return stats.norm.logpdf(values, mean, sigma) - stats.norm.logpdf(values, -mean, sigma)


EACH = log_likelihood_ratio(ROWS.real, np.sqrt(SNR), np.sqrt(0.5))


def combine(facts=None, **settings):
    """Return the stream of LLRs and its tags."""
    facts = pmt.to_pmt({"payload_bits": BITS, "snr": SNR} if facts is None else facts)
    tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("frame"), "value": facts})
    top, combiner = gr.top_block(), rydberg.mrc_combiner(vlen=4, **settings)
    sink = blocks.vector_sink_f()
    top.connect(blocks.vector_source_c(ROWS.ravel(), False, 4, [tag]), combiner, sink)
    top.run(37)
    return np.array(sink.data()), sink.tags()


@pytest.mark.parametrize(("replicas", "used"), [(0, 4), (1, 1), (3, 3), (9, 4)])
def test_sums_the_llrs_of_the_first_replicas(replicas, used):
    llrs, (tag,) = combine(replicas=replicas)
    assert llrs == pytest.approx(EACH[:, :used].sum(axis=1), abs=1e-4)
    facts = pmt.to_python(tag.value)
    assert facts["combined_replicas"] == used
    assert facts["combined_snr"] == pytest.approx(SNR[:used].sum())


def test_the_papers_weighting_decides_as_the_paper_and_is_still_an_llr():
    llrs, (tag,) = combine(weighting="paper")
    mean, sigma = np.sum(4 * SNR**2), np.sqrt(np.sum(8 * SNR**3))
    assert llrs == pytest.approx(log_likelihood_ratio(EACH @ SNR, mean, sigma), abs=1e-4)
    assert pmt.to_python(tag.value)["combined_snr"] == pytest.approx(mean**2 / 2 / sigma**2)


@pytest.mark.parametrize(("replicas", "best"), [(0, 1), (1, 0)])
def test_selects_the_best_replica(replicas, best):
    llrs, _ = combine(weighting="best", replicas=replicas)
    assert llrs == pytest.approx(EACH[:, best], abs=1e-4)


@pytest.mark.parametrize("facts", [{}, 3, {"payload_bits": BITS, "snr": np.ones(5, np.float32)}])
def test_skips_a_frame_whose_tag_does_not_fit(facts):
    llrs, tags = combine(facts)
    assert len(llrs) == BITS
    assert not llrs.any()
    assert not tags
