# The target and an echo at 10 degrees. The default.
angles: [10]
