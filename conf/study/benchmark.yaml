# A scorecard of any detectors under nine fixed conditions. Add yours with +detectors.LABEL._target_=…
# This is version 1. A change to anything but the detectors makes a new version.
scenario:
  - target
  - one_echo
  - two_echoes
  - {name: few_snapshots, angles: [10]}
  - {name: off_grid, angles: [10, 18]}
  - {name: strong_cell, angles: [10]}
  - {name: spiky_clutter, angles: [10]}
  - {name: array_errors, angles: [10]}
  - {name: errors_allowed, angles: [10]}
K:                      [32,  32,  32,  20,  32,  32,  32,  32,  32]
delta_theta:            [0,   0,   0,   0,   0.5, 0,   0,   0,   0]
cell_power_db:          [0,   0,   0,   0,   0,   3,   0,   0,   0]
texture_shape:          [inf, inf, inf, inf, inf, inf, 0.5, inf, inf]
array.gain_error_db:    [0,   0,   0,   0,   0,   0,   0,   0.5, 0.5]
array.phase_error_deg:  [0,   0,   0,   0,   0,   0,   0,   3,   3]
tolerance.gain_db:      [0,   0,   0,   0,   0,   0,   0,   0,   0.5]
tolerance.phase_deg:    [0,   0,   0,   0,   0,   0,   0,   0,   3]
zip:
  - scenario
  - K
  - delta_theta
  - cell_power_db
  - texture_shape
  - array.gain_error_db
  - array.phase_error_deg
  - tolerance.gain_db
  - tolerance.phase_deg
sinr_db: range(-14,27,2)
search: gridless
pfa: 0.01
calibration: {trials: 20000, texture_shape: inf, cell_power_db: 0}
extras: [pfa_true, detector_cost]
detectors: {GLRT-D: {}, SCALE-D: {}, TEXTURE-D: {}, Kelly: {}, Rao: {}}
