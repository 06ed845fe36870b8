# A moving target over a train of pulses, in clutter with a Doppler spectrum. N=1 and L=1 unless you set them.
_target_: detectors.space_time
