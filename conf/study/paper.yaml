# Every published study, with search and penalty, in one run that ends with the report.
studies:
  - convergence
  - pfa_rho_c
  - pfa_cnr
  - target
  - one_echo
  - echo_angle
  - two_echoes
  - mismatch
  - search
  - penalty
