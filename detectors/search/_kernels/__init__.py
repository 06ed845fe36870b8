"""The compiled programs. docs/method.md explains why the searches among them are exact.

Two ideas carry the searches. `screen` proves cheaply, in vector instructions, that a set of
angles cannot beat the best so far. `evaluate` computes λ accurately for the few sets left in
doubt. Every reported value comes from `evaluate`.

A file with an `entry` is a program, which `define_program` names. Nothing here may import the rest of the project,
because a program's cached machine code is named after these files alone.
"""
