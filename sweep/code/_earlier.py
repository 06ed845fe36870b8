"""An entry point that `--dry-run` still uses. Functions now carry their own modules."""

import contextlib

importable = contextlib.nullcontext
