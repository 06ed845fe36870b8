# How often cyclic reaches the exhaustive maximum, what that does to pcc, and what each costs.
scenario: [one_echo, two_echoes]
sinr_db: range(-20,21,2)
search: [exhaustive, cyclic]
extras: [p_maximum, cost]
