"""The compiled searches. docs/method.md explains why they are exact.

Two ideas carry everything. `screen` proves cheaply, in vector instructions, that a set of
angles cannot beat the best so far. `evaluate` computes λ accurately for the few sets left in
doubt. Every reported value comes from `evaluate`.
"""
