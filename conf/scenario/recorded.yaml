# A target injected into measured clutter. scenario.file holds (cells, time) or (cells, elements, time).
_target_: sweep.recorded
