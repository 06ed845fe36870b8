# Kelly, AMF and ACE on one snapshot of a steady target, with their exact curves.
scenario:
  name: target
  swerling: 0
sinr_db: range(0,26,1)
N: 16
L: 1
K: 32
pfa: 1e-4
trials: 10000
detector: [Kelly, AMF, ACE]
