# The classical detectors' Pd over SINR and the target's mismatch, with one snapshot.
scenario:
  name: target
  target_offset: range(0,4.3,0.125)
sinr_db: range(8,41,1)
L: 1
pfa: 1e-4
detector: [GAMF, Kelly, ABORT, GASD, W-ABORT, Rao]
