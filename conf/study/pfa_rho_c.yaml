# Pfa against the clutter's correlation, with thresholds set at nominal clutter.
scenario: noise
search: cyclic
sinr_db: 0
rho: [20, 80]
rho_c: [0.1, 0.4, 0.7, 0.9, 0.99]
calibration: {cnr_db: 20, rho_c: 0.9}
trials: 100000
