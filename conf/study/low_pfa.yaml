# The SINR that each detector needs from Pfa 1e-3 down to 1e-8.
scenario: [target, one_echo]
sinr_db: range(-8,25,1)
pfa: [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8]
