# Detection, classification and angle error with one echo, and the clairvoyant detectors.
scenario: one_echo
sinr_db: range(-20,21,1)
K: [32, 64]
known: [none, angles, covariance, both]
rho: [20, 40, 60, 80]
