# How fast the cyclic search converges.
scenario: [noise, target, one_echo, two_echoes]
search: cyclic
sinr_db: 10
cyclic: {cycles: 8, tolerance: 0}
extras: [convergence]
