"""What is drawn: the paper's scene and users' scenes, behind one interface."""

from detectors.scenes._block import Block, FieldBlock
from detectors.scenes._paper import PaperScene
from detectors.scenes._paper_background import Background
from detectors.scenes._scene import Chain, Purpose, Randomness, Scene, Shapes, Stream

__all__ = [
    "Background",
    "Block",
    "Chain",
    "FieldBlock",
    "PaperScene",
    "Purpose",
    "Randomness",
    "Scene",
    "Shapes",
    "Stream",
]
