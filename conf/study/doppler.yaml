# Pd against the target's Doppler at a fixed SNR, with the notch where the clutter is.
scenario:
  name: space_time
  pulses: 8
  doppler: range(-0.5,0.51,0.025)
  snr_db: 10
  swerling: 0
  clutter_spread: 0.03
N: 1
L: 1
K: 16
cnr_db: 30
trials: 2000
detector: [Kelly, AMF, ACE]
