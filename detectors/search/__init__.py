"""The four searches for the echo angles, and every other compiled program."""

from detectors.search._addition import CellParts, SignalTerms, WhitenedInterference
from detectors.search._angles import GRID_SEARCHES, program_of, run_search
from detectors.search._compiling import compiled, is_compiled
from detectors.search._covariances import TOEPLITZ, TYLER, toeplitz_lags, tyler_weights
from detectors.search._cpus import usable_cpus
from detectors.search._dictionary import DictionarySearch
from detectors.search._factors import FACTORING, ROTATION, WHITENING, factor_of, spread_over_snapshots, whiten
from detectors.search._kernels.folders import cache_folder, cache_home
from detectors.search._normals import NORMALS, with_quick_normals
from detectors.search._search import Search
from detectors.search._signatures import run_dictionary_search
from detectors.search._sources import SOURCE_SEARCH, fit_sources, half_beamwidth

__all__ = [
    "FACTORING",
    "GRID_SEARCHES",
    "NORMALS",
    "ROTATION",
    "SOURCE_SEARCH",
    "TOEPLITZ",
    "TYLER",
    "WHITENING",
    "CellParts",
    "DictionarySearch",
    "Search",
    "SignalTerms",
    "WhitenedInterference",
    "cache_folder",
    "cache_home",
    "compiled",
    "factor_of",
    "fit_sources",
    "half_beamwidth",
    "is_compiled",
    "program_of",
    "run_dictionary_search",
    "run_search",
    "spread_over_snapshots",
    "toeplitz_lags",
    "tyler_weights",
    "usable_cpus",
    "whiten",
    "with_quick_normals",
]
