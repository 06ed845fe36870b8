# All four searches, and smoothed MUSIC, on echoes between grid points.
scenario: two_echoes
sinr_db: range(-15,31,2.5)
delta_theta: 0.5
search: [exhaustive, cyclic, refined, gridless]
detectors:
  MUSIC:
    _target_: detectors.smoothed_music
