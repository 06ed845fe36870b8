# Two echoes under both published searches, and the clairvoyant detectors.
scenario: two_echoes
sinr_db: range(-20,21,1)
search: [exhaustive, cyclic]
known: [none, angles, covariance, both]
rho: [20, 80]
