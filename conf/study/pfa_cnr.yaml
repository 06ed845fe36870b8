# Pfa against the clutter's power, with thresholds set at nominal clutter.
scenario: noise
search: cyclic
sinr_db: 0
rho: [20, 80]
cnr_db: [0, 10, 20, 30, 40]
calibration: {cnr_db: 20, rho_c: 0.9}
trials: 100000
