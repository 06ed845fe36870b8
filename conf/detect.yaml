primary: null             # the variable with the cell, or cells, under test; needed if several could be
secondary: null           # interference alone: a variable, FILE, or FILE:variable
noise_power: null         # without secondary data: white noise of this power in each element
covariance: null          # or a known N x N covariance: a variable, FILE, or FILE:variable
neighbours: null          # or, in a cube, this many range cells on each side; null gives K >= 4 N
guard: 2                  # cells left out on each side of the cell under test
cell_axis: 0              # which axis of a stack or cube counts the cells
snapshots: null           # rows or columns; null decides from the sizes
N: null                   # elements in the file, which also decides
elements: null            # use only these: START:STOP or START:STOP:STEP, counting from 0, STOP left out
spacing: 0.5              # between the file's elements, in wavelengths
conjugate: false          # true where a positive angle lowers the phase along the array
target: 0                 # look direction, degrees from broadside
grid:                     # candidate echo angles, in degrees
  start: -25
  stop: 25                # included
  step: 1
max_order: null           # the most echoes to fit; null is 4, or N - 2 for a smaller array
search: gridless          # gridless, refined, exhaustive or cyclic
detector: GIC-D           # GIC-D, AIC-D, BIC-D, GAMF or GASD
rho: 80                   # GIC-D's penalty, above 1
pfa: 1e-3                 # false-alarm rate of each cell
seed: 0                   # of the calibration
plot: null                # draw the beam pattern, or the scores along range: .png, .pdf or .svg
out: null                 # write the answer as a dataset: .nc, .csv or .mat
