# A side-looking radar with a clutter ridge and a jammer: the SINR loss against K, and a target with an echo.
scenario:
  name: space_time
  pulses: 4
  ridge: 1
  clutter_spread: 0.01
  jammers: [35]
  angles: [-15]
sinr_db: range(-5,18,2)
N: 8
L: 8
K: [40, 48, 64, 96, 128]
cnr_db: 30
max_order: 2
pfa: 0.01
detector: [GLRT-D, AMF, ACE, Kelly, SMI]
detectors:
  SMI:
    _target_: detectors.sinr_loss
