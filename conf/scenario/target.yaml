# The target alone. Every scenario takes the keys it leaves out from here.
signal: true              # false leaves interference alone
angles: []                # of the echoes, in degrees; [10],[15] is an axis of two scenes
gains_db: 0               # one for all echoes, or [one,for,each]
phases_deg: 0             # likewise, or random
coherence: 1              # likewise: each echo's correlation with the target, 0 to 1
target_offset: 0          # degrees from the look direction to the true target
jammers: []               # angles of noise jammers
jnr_db: 30                # one for all jammers, or [one,for,each]
sources: []               # angles of other objects in the cell, each with a waveform of its own
sources_db: 20            # the SINR that each would have in the look direction: one for all, or [one,for,each]
swerling: 2               # amplitudes: 0 steady; 1, 2 exponential power; 3, 4 Gamma; odd ones are drawn once a trial
covariance: null          # a file with an N x N matrix, in place of noise and clutter
