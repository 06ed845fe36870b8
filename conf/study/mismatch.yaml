# Echoes that lie between grid points, under the cyclic search.
scenario: [one_echo, two_echoes]
sinr_db: range(-20,21,1)
search: cyclic
delta_theta: [0, 0.3, 0.5]
rho: [20, 80]
