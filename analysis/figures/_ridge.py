"""The interference of the space-time scene over angle and Doppler, with its clutter ridge."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from analysis.figures import _style
from analysis.labels import number_lists, values_of
from detectors import space_time
from detectors.inputs import Array, InputError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

_NUMBERS = ("N", "pulses", "spacing", "cnr_db", "clutter_doppler", "clutter_spread", "ridge")
_LISTS = ("jammers", "jnr_db")
_MARKED = ("target", "doppler", "angles")
_SINES = np.linspace(-1, 1, 201)
_DOPPLERS = np.linspace(-0.5, 0.5, 201)


def one_interference(ds: xr.Dataset) -> xr.Dataset:
    """The summary at the first value of each key that the picture depends on."""
    keys = [name for name in (*_NUMBERS, *_LISTS, *_MARKED) if name in ds.coords]
    return ds.isel({axis: [0] for name in keys for axis in ds[name].dims})


def _capon_spectrum_db(settings: dict[str, Any]) -> Array:
    """D / (v† M⁻¹ v) for each Doppler and angle, in dB. Noise alone gives 0 dB."""
    rng, angles = np.random.default_rng(0), np.degrees(np.arcsin(_SINES))
    scenes = [space_time(rng, 1, signal=False, K=1, doppler=doppler, grid=angles, **settings) for doppler in _DOPPLERS]
    whitener = np.linalg.inv(np.linalg.cholesky(scenes[0]["true_covariance"]))
    gains = [np.linalg.norm(whitener @ scene["candidates"], axis=0) ** 2 for scene in scenes]
    return 10 * np.log10(len(whitener) / np.array(gains))


def plot_ridge(ds: xr.Dataset) -> Figure:
    """The Capon spectrum of the true covariance, with the target and its echoes marked, from `one_interference`."""
    if values_of(ds, "scenario") != ["space_time"] or ds["N"].item() == 1:
        raise InputError("The ridge is that of scenario=space_time with several elements. Use such a run.")
    settings = {name: ds[name].item() for name in _NUMBERS if name in ds.coords}
    settings |= {name: number_lists(ds, name)[0] for name in _LISTS if name in ds.coords}

    figure, (axes,) = _style.panels([""], "Sine of the angle from broadside", "Doppler (cycles per pulse)")
    spectrum = _capon_spectrum_db(settings)
    image = axes.imshow(spectrum, origin="lower", extent=(-1, 1, -0.5, 0.5), aspect="auto", cmap="viridis", vmin=0)
    axes.grid(False)
    _style.colour_bar(figure, image, [axes], "Power over the noise (dB)")

    echoes = number_lists(ds, "angles")[0] if "angles" in ds.coords else ()
    entries: dict[str, Artist] = {}
    for label, angles, marker in (("target", [ds["target"].item()], "o"), ("echo", echoes, "^")):
        if angles:
            style: dict[str, Any] = {"marker": marker, "markersize": 4.5, "markeredgewidth": 0.6, "linestyle": ""}
            sines, dopplers = np.sin(np.radians(angles)), np.full(len(angles), ds["doppler"].item())
            (entries[label],) = axes.plot(sines, dopplers, markerfacecolor="white", markeredgecolor="black", **style)
    _style.legend(figure, entries)
    return figure
