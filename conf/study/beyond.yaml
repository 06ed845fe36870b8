# GLRT-D, SCALE-D and TEXTURE-D beside the paper's detectors and the limit of a known covariance.
scenario: [target, one_echo, two_echoes]
sinr_db: range(-15,21,1.5)
K: [20, 32, 64]
known: [none, covariance]
estimator: [sample, persymmetric, toeplitz]
pfa: 0.01
detectors: {GLRT-D: {}, SCALE-D: {}, TEXTURE-D: {}}
