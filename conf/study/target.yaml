# Detection and classification of the target alone.
scenario: target
sinr_db: range(-10,21,1)
K: [32, 64]
known: [none, covariance]
rho: [20, 40, 60, 80]
