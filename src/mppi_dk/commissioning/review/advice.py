"""What to record next, going by how the model predicted a run."""

from mppi_dk.commissioning.review.prediction import RARE, Prediction
from mppi_dk.task import Task


def what_to_record(prediction: Prediction, task: Task) -> list[str]:
    """One sentence or more, of which the first matter most."""
    advice = [
        f"Record {gap.name} out to {_quantity(task, gap.name, gap.reached)}. The training data "
        f"ends at {_quantity(task, gap.name, gap.trained)}, and the robot was beyond that for "
        f"{gap.share:.0%} of the time."
        for gap in prediction.gaps
    ]
    if not prediction.good:
        worst = prediction.worst[0]
        held = [f"{name} {_quantity(task, name, value)}" for name, value in worst.command.items()]
        advice.append(f"Record more like the motion at {worst.time:.1f} s: {', '.join(held)}.")
    if prediction.good and not advice:
        return ["Nothing. The model predicts this run well."]
    if prediction.good:
        return [*advice, "That can wait, since the model still predicts this run well."]
    if prediction.outside <= RARE:
        advice.append(
            "The run stayed within the training data. So the robot, its load or its surroundings "
            "may have changed since, or the motion was small beside the noise."
        )
    return [*advice, "Then train again, on the earlier logs, the new ones and this one."]


def _quantity(task: Task, name: str, value: float) -> str:
    units = {each.name: each.unit for each in task.states} | {u.name: u.unit for u in task.inputs}
    return f"{value:.2f} {units[name]}".rstrip()
