# How often a target is declared where there is none, against the angle and the level of another source.
scenario:
  name: noise
  sources: [[1], [2], [3], [4], [5], [7], [10.3], [14.5], [20], [30]]
  sources_db: [[0], [10], [20], [30], [40]]
sinr_db: 0
search: gridless
pfa: 0.01
detector: [MIXED-D, GLRT-D, GIC-D, Kelly, GAMF]
