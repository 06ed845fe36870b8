# The target and echoes at 10 and 18 degrees.
angles: [10, 18]
