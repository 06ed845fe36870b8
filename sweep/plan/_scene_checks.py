"""What is refused, or said, about users' scenes before a plan runs."""

from collections.abc import Iterator

import numpy as np

from detectors.inputs import InputError
from detectors.scenes import UserScene
from sweep.plan._jobs import Job
from sweep.plan._plan import Plan


def check_trials_available(plan: Plan) -> None:
    """Refuse more trials than a scene holds."""
    if not plan.config.scene_functions:
        return
    for at, job in plan.jobs:
        wanted = [("trials", plan.config.settings.trials, job.trials.experiment)]
        if job.calibration:
            wanted += [("calibration.trials", recipe.trials, job.calibration) for recipe in plan.thresholds.recipes]
        for key, trials, experiment in wanted:
            available = experiment.scene.trials_available
            if available is not None and trials > available:
                raise InputError(
                    f"{key}={trials} is more than the {available:,} trials that the scene holds at "
                    f"{plan.grid.describe(at)}. Use {key}={available} or fewer."
                )


def scene_warnings(plan: Plan) -> Iterator[str]:
    """Warn of what looks wrong with users' scenes. Each is judged by its first and its last point."""
    for label in plan.config.scene_functions:
        jobs = [job for at, job in plan.jobs if plan.grid.scenario(at) == label]
        scene = jobs[0].trials.experiment.scene
        assert isinstance(scene, UserScene)
        misuse = _misuse_of_generator(scene)
        if misuse:
            yield f"The scene {label} {misuse}"
        calibrated = [job for job in jobs if job.calibration]
        if calibrated and scene.has_signal and _ignores_signal(calibrated[0]) and _ignores_signal(calibrated[-1]):
            yield (
                f"The scene {label} draws the same data with signal=False, so its thresholds are set with the target "
                "present, and Pd is just the false-alarm rate. Give it the parameter `signal`, and leave the target "
                "out where that is False. If it has no target, use scenario.signal=false."
            )
    obstacle = plan.thresholds.obstacle_to_splitting
    if obstacle:
        trials = max(recipe.trials for recipe in plan.thresholds.recipes)
        yield f"{obstacle} So false alarms are counted, with {trials:,} trials a threshold."


def _misuse_of_generator(scene: UserScene) -> str | None:
    """Say what is wrong with a scene's random numbers, in words that go on from "The scene …"."""
    if scene.call.uses_global_generator():
        return (
            "draws from a global generator, as np.random.randn does, so the seed does not fix its trials, "
            "and workers may repeat each other's. Draw from its first parameter, as rng.normal does."
        )
    if scene.call.ignores_generator(scene.layout):
        return (
            f"draws the same trials whatever its first parameter, so every {scene.block_size} "
            "trials repeat, for any seed. Draw from that generator, and make none of your own."
        )
    redrawn = scene.call.redrawn_fields(scene.layout)
    if redrawn:
        return (
            f"draws one `{redrawn[0]}` for each call, which {scene.block_size} trials then "
            "share, so the intervals are too narrow. Draw one for each trial, or draw it from a fixed seed."
        )
    return None


def _ignores_signal(job: Job) -> bool:
    """Whether the scene draws the same data for the thresholds as for the point, given the same generator."""
    assert job.calibration
    scene, null = job.trials.experiment.scene, job.calibration.scene
    assert isinstance(scene, UserScene)
    assert isinstance(null, UserScene)
    with_signal, without = scene.call.sample(scene.block_size), null.call.sample(scene.block_size)
    data = [name for name in with_signal if name not in scene.layout.shared and not name.startswith("true_")]
    return all(name in without and np.array_equal(with_signal[name], without[name]) for name in data)
