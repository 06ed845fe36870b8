# What other sources in the cell do to each detector, and what MIXED-D pays for not being fooled by them.
studies:
  - mixed_false_alarms
  - mixed_pd
