"""The figures of the field's studies, at small sizes."""

import numpy as np
import pytest
from helpers import undisturbed
from scipy import stats

from analysis.figures import study_drawings
from analysis.figures._field_studies import FIELD_STUDIES
from analysis.report._findings import findings

FEW = "pfa=0.1 calibration.trials=500 trials=100"
SMALL = {
    "classic": "sinr_db=0,5,10 N=8 K=16",
    "doppler": "scenario.doppler=0,0.15,0.3",
    "airborne": "N=4 scenario.pulses=2 K=12,24 sinr_db=0,10 max_order=1 grid.step=5 scenario.jammers=[-35]",
    "mixed_false_alarms": "N=8 L=8 max_order=1 scenario.sources=[[14],[20]] scenario.sources_db=[[0],[20]]",
    "mixed_pd": "N=8 L=8 max_order=1 sinr_db=-10,10",
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A study's summary, and its drawings by name."""
    folder = tmp_path_factory.mktemp("field")

    def run(name, words=""):
        ds = undisturbed(f"study={name} {FEW} {SMALL[name]} {words}".split(), folder)
        return ds, {drawing.name: drawing for drawing in study_drawings(name, ds)}

    return run


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def kelly_pd(sinr_db, pfa, N, K):
    """By averaging the noncentral F law over quantiles of the loss factor."""
    n = K - N + 1
    loss = stats.beta.ppf((np.arange(2000) + 0.5) / 2000, n + 1, N - 1)
    level = stats.f.isf(pfa, 2, 2 * n)
    return [stats.ncf.sf(level, 2, 2 * n, 2 * 10 ** (sinr / 10) * loss).mean() for sinr in sinr_db]


@pytest.mark.parametrize("name", FIELD_STUDIES)
def test_every_figure_is_drawn_and_captioned(study, name):
    ds, drawings = study(name)
    assert len(drawings) == len(FIELD_STUDIES[name].figures)
    assert all(drawing.caption and drawing.draw().axes for drawing in drawings.values())
    assert findings(ds)


def test_the_exact_curves_are_those_of_the_runs_own_sizes(study):
    _, drawings = study("classic")
    kelly = drawings["classic-pd"].draw().axes[0].lines[3]  # after the markers of three detectors
    np.testing.assert_allclose(kelly.get_ydata()[::25], kelly_pd(kelly.get_xdata()[::25], 0.1, 8, 16), atol=1e-4)

    ds, drawings = study("doppler", "N=2 scenario.pulses=3")
    kelly = drawings["doppler-pd"].draw().axes[0].lines[3]
    np.testing.assert_allclose(kelly.get_ydata(), kelly_pd(ds.sinr_db.values.ravel(), 0.1, 6, 16), atol=1e-4)


@pytest.mark.filterwarnings("ignore:K=16 is set", "ignore:With scenario.angles")
@pytest.mark.parametrize(
    "words", ["L=2", "scenario.swerling=2", "scenario.angles=[10]", "texture_shape=1", "known=covariance"]
)
def test_no_exact_curve_is_drawn_where_its_law_does_not_hold(study, words):
    drawing = study("classic", words)[1]["classic-pd"]
    assert legend_of(drawing.draw()) == ["Kelly", "AMF", "ACE"]
    assert "No exact law" in drawing.caption


def test_the_ridge_shows_the_runs_clutter_and_jammer(study):
    _, drawings = study("airborne")
    spectrum = drawings["airborne-ridge"].draw().axes[0].images[0].get_array()

    def power_db(sine, doppler):
        return spectrum[round(200 * (doppler + 0.5)), round(100 * (sine + 1))]

    on_ridge, on_jammer, clear = power_db(0.5, 0.25), power_db(np.sin(np.radians(-35)), 0.3), power_db(0.5, -0.25)
    assert min(on_ridge, on_jammer) > clear + 15


def test_the_sinr_loss_has_the_mean_of_its_law(study):
    _, drawings = study("airborne")
    exact = drawings["airborne-loss"].draw().axes[0].lines[-1].get_ydata()[[0, -1]]
    np.testing.assert_allclose(exact, 10 * np.log10([stats.beta.mean(K - 8 + 2, 8 - 1) for K in (12, 24)]))


def test_the_caption_names_the_detectors_that_a_source_fools(study):
    drawing = study("mixed_pd")[1]["mixed-pd"]
    assert "GLRT-D" in drawing.caption
    assert "MIXED-D" not in drawing.caption
    assert drawing.draw().axes[3].get_title() == "Target, echo at 10° and source at −14.5°"


def test_the_airborne_findings_are_of_the_figures_case_and_name_the_echo(study):
    ds, drawings = study("airborne", "K=12,64")
    opening, echo, *_ = findings(ds)
    assert "K = 64" in opening
    assert "K = 64" in drawings["airborne-pd"].caption
    assert echo == "The target has one echo at −15°."
