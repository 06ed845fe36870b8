# Every key and its default. `sweep --help` prints what follows.

# Axes. Each takes one value, several (32,64 or [32,64]), range(start,stop,step), linspace(…), logspace(…),
# or arithmetic on other keys (K=2*N).
sinr_db: range(-20,21,2)  # of the target alone, in one snapshot; from the total energy of L, subtract 10 log10(L) dB
K: 32                     # secondary snapshots
rho: 80                   # GIC-D's penalty, above 1
delta_theta: 0            # each echo lies within this many degrees of its nominal angle
search: exhaustive        # exhaustive, cyclic, refined or gridless
N: 16                     # array elements
L: 32                     # primary snapshots
cnr_db: 20                # clutter-to-noise ratio
rho_c: 0.9                # the clutter's correlation between neighbouring elements
pfa: 1e-3                 # false-alarm rate
known: none               # what the detectors are told: none, covariance, angles or both
target: 0                 # look direction, degrees from broadside
spacing: 0.5              # between elements, in wavelengths
max_order: 4              # the most echoes to fit
estimator: sample         # of the covariance: sample, persymmetric, toeplitz or tyler
texture_shape: inf        # spiky (K-distributed) interference: the smaller, the spikier; inf is Gaussian
texture_per: snapshot     # or cell: one power for all the primary snapshots
cell_power_db: 0          # the primary snapshots' interference over the secondary ones'
seed: 0                   # of all random numbers
array:
  positions: null         # wavelengths, in place of N and spacing: [0,0.5,2], [[x,y],…] or a file
  gain_error_db: 0        # deviation of each element's gain, drawn for each trial
  phase_error_deg: 0      # and of its phase
tolerance:                # the errors that detectors allow for when they count and locate
  gain_db: 0              # deviation of each element's gain
  phase_deg: 0            # and of its phase
grid:                     # candidate echo angles, in degrees
  start: -25              # the first
  stop: 25                # the last, included
  step: 1                 # between them
cyclic:
  cycles: 5               # at most
  tolerance: 1e-3         # stop once a cycle changes the log-likelihood ratio by this share
refined:
  levels: 2               # finer grids
  step: 0.25              # each one's step, as a share of the one before
  guard: 1                # its reach around an estimate, in steps of the one before
gridless:
  separation: 0.1         # degrees kept between echoes, and from the target
calibration:              # set thresholds at other values than each point's own. Any key that describes the data, and
                          # any option of your scene, can be named here, as calibration.K=64
  cnr_db: null            # the clutter-to-noise ratio for the thresholds; null is the point's own
  rho_c: null             # likewise
  texture_shape: null     # likewise
  cell_power_db: null     # likewise
  threshold: null         # the threshold itself, in place of pfa
  trials: null            # evaluations for a threshold, one value; null is as accurate as counting 100/pfa
  method: auto            # one of auto, counting and splitting

# Settings. Each takes one value.
trials: 1000              # for each point
precision: null           # stop a point early once its Pd interval's half-width is below this
extras: []                # further variables: convergence, p_maximum, cost, pfa_true, detector_cost
zip: []                   # axes that move together, paired in the order typed: zip=N,K
detector: null            # which run; null is GAMF, GASD, AIC-D, BIC-D, GIC-D and those under `detectors`. Others:
                          # AMF, ACE, ED, Kelly, Rao, ABORT, W-ABORT, GLRT-D, MIXED-D, SCALE-D, TEXTURE-D.
                          # With a scene of your own, null is your own detectors, or else AMF, ACE and Kelly
detectors: {}             # options, as +detectors.GLRT-D.penalty=8,12; your own: +detectors.LABEL._target_=module.function
workers: null             # actors; null is one for each CPU, and 0 computes in this process, without Ray
address: null             # a Ray cluster: HOST:PORT, auto or local; null is RAY_ADDRESS, or else a private local one
timeout: null             # seconds after which a batch counts as hung; null goes by its use of the CPU
out: results              # a folder, or s3://bucket/folder
name: null                # the summary is OUT/NAME.zarr; null is the study's name, or "sweep"
