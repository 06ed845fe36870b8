primary: null             # the variable with the cell, or cells, under test; needed if several could be
imaginary: null           # where primary is I alone, the variable with Q
secondary: null           # interference alone: a variable, FILE, or FILE:variable
secondary_imaginary: null # likewise its Q
noise_power: null         # without secondary data: white noise of this power in each element
covariance: null          # or a known N x N covariance: a variable, FILE, or FILE:variable
neighbours: null          # or, in a cube, this many range cells on each side; null gives K >= 4 N
guard: null               # cells left out on each side of the cell under test; null is 2
cell_axis: 0              # which axis of a stack or cube counts the cells
snapshots: null           # rows or columns; null decides from the sizes
N: null                   # elements in the file, which also decides; of raw samples, the channels
dtype: null               # of raw interleaved samples, as SigMF names it: cf32_le (GNU Radio), ci16_le, cu8, …
elements: null            # use only these: START:STOP or START:STOP:STEP, counting from 0, STOP left out
frame: null               # cut a long recording into frames of this many snapshots, with a row for each
spacing: 0.5              # between the file's elements, in wavelengths
array:
  positions: null         # in place of spacing, in wavelengths: [0,0.5,2], [[x,y],…] or a file
tolerance:                # deviations of the elements' gains and phases to allow for
  gain_db: 0
  phase_deg: 0
conjugate: false          # true where a positive angle lowers the phase along the array
target: 0                 # look direction, degrees from broadside
grid:                     # candidate echo angles, in degrees
  start: -25
  stop: 25                # included
  step: 1
max_order: null           # the most echoes to fit; null is 4, or N - 2 for a smaller array
search: gridless          # gridless, refined, exhaustive or cyclic
detector: GIC-D           # or AIC-D, BIC-D, GLRT-D, MIXED-D, SCALE-D, TEXTURE-D; without echoes GAMF, GASD,
                          # AMF, ACE, ED, Kelly, Rao, ABORT, W-ABORT
rho: 80                   # GIC-D's penalty, above 1
penalty: null             # of GLRT-D, MIXED-D, SCALE-D or TEXTURE-D; null is each one's own
guard_deg: null           # MIXED-D's least angle from the look direction to another source; null is half a beamwidth
estimator: sample         # of the covariance: sample, persymmetric, toeplitz or tyler
pfa: 1e-3                 # false-alarm rate of each cell
seed: 0                   # of the calibration
plot: null                # draw the beam pattern, or the scores and angles along range or time: .png, .pdf or .svg
out: null                 # write the answer as a dataset: .nc, .csv or .mat
