# Pd for a target with and without an echo, and with and without another source of 20 dB.
scenario:
  - target
  - one_echo
  - {name: target_and_source, angles: [], sources: [10.3], sources_db: 20}
  - {name: echo_and_source, angles: [10], sources: [-14.5], sources_db: 20}
sinr_db: range(-10,13,1.5)
search: gridless
pfa: 0.01
detector: [MIXED-D, GLRT-D, GIC-D, Kelly, GAMF]
