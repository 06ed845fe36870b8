# Interference alone: pd is the false-alarm rate.
signal: false
