# One echo at 10, 15 and 20 degrees.
scenario:
  name: one_echo
  angles: [[10], [15], [20]]
sinr_db: range(-20,21,1)
