# The SINR needed for Pd 0.9 and for pcc 0.9, against rho and K.
scenario: [target, one_echo]
sinr_db: range(-12,21,1)
K: [24, 32, 64]
rho: [2, 5, 10, 15, 20, 30, 40, 60, 80, 120, 160, 240]
