"""What is drawn: the paper's scene and users' scenes, behind one interface."""

from detectors.scenes._block import Block, FieldBlock
from detectors.scenes._layout import Layout, check_snapshots
from detectors.scenes._paper import PaperScene
from detectors.scenes._paper_background import Background
from detectors.scenes._scene import Chain, Purpose, Randomness, Scene, Shapes, Stream
from detectors.scenes._space_time import sinr_loss, space_time
from detectors.scenes._user import SceneCall, UserScene, forget_draws

__all__ = [
    "Background",
    "Block",
    "Chain",
    "FieldBlock",
    "Layout",
    "PaperScene",
    "Purpose",
    "Randomness",
    "Scene",
    "SceneCall",
    "Shapes",
    "Stream",
    "UserScene",
    "check_snapshots",
    "forget_draws",
    "sinr_loss",
    "space_time",
]
