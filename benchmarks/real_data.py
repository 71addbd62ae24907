"""Open-loop error on real robots' logs, beside least-squares ARX and pykoop's EDMD.

    python benchmarks/real_data.py [go2] [pendulum] [--data FOLDER] [--seed N]

FOLDER holds go2/run-1 and go2/run-2 (CalibAgent, CC BY 4.0) and pendulum (DFKI RIC, BSD 3-Clause).
The model is what `mppi-dk train` gives by default. The peers get its features, its integration of
the pose and up to its history; they choose their settings on held-out training data, and are then
fitted to all of it. Exits with 1 if a bar is missed.
"""

import argparse
import itertools
import math
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pykoop
from sklearn.cluster import KMeans

import mppi_dk
from mppi_dk.kernel.arithmetic import Named
from mppi_dk.koopman.encoding import Dynamic
from mppi_dk.logs import read_logs
from mppi_dk.training import baselines, learn, open_loop_errors
from mppi_dk.training.integration import fit_integration
from mppi_dk.training.windows import Windows, split

STEPS = 20
HISTORIES = 1, 2, 3, 6, 12
GO2_BAR = 0.03


class Edmd:
    """pykoop's EDMD on a window of features and inputs, which is lifted once or at every step."""

    def __init__(self, task, episodes, history, lifting, ridge):
        self.layout, self.history, self.relift = task, history, False
        self._encoding, self._known = Dynamic(task), Named(**dict(fit_integration(task, episodes)))
        tables = []
        for number, episode in enumerate(e for e in episodes if len(e) > history):
            windows = Windows([episode], history, 1)
            states, inputs = windows.take(windows.spread(len(windows)))
            window = self._window(states[:, :-1], inputs[:, :-1])
            tables.append(np.column_stack([np.full(len(window), number), window, inputs[:, -1]]))
        table = np.vstack(tables)
        self._scale = table[:, 1:].std(axis=0)
        table[:, 1:] /= self._scale
        functions = [(f"f{n}", each) for n, each in enumerate(LIFTINGS[lifting]())]
        self._pipeline = pykoop.KoopmanPipeline(functions, pykoop.Edmd(alpha=ridge))
        self._pipeline.fit(table, n_inputs=len(task.inputs), episode_feature=True)
        self._bilinear = "bilinear" in lifting

    def _window(self, states, inputs):
        features = self._encoding.encode(states[:, ::-1], None)
        return np.hstack([features.reshape(len(states), -1), inputs.reshape(len(states), -1)])

    def forecast(self, states, inputs):
        size, z, future = self._encoding.size, None, []
        width = self._pipeline.n_states_out_
        for step in range(inputs.shape[1] - self.history + 1):
            past = inputs[:, step : step + self.history]
            row = np.hstack([self._window(states, past[:, :-1]), past[:, -1]]) / self._scale
            row = np.nan_to_num(row).clip(-1e3, 1e3)
            lifted = self._pipeline.lift(row, episode_feature=False)
            if z is not None and not self.relift:
                lifted[:, :width] = z
                if self._bilinear:
                    u = row[:, -past.shape[2] :]
                    products = (u[:, :, None] * z[:, None]).reshape(len(z), -1)
                    lifted[:, -products.shape[1] :] = products
            z = lifted @ self._pipeline.regressor_.coef_
            features = z[:, :size] * self._scale[:size]
            state = self._encoding.decode(list(features.T), list(states[:, -1].T), self._known)
            future.append(np.column_stack(state))
            states = np.concatenate([states[:, 1:], future[-1][:, None]], axis=1)
        return np.stack(future, axis=1)


def of_state(function):
    return pykoop.SplitPipeline(lifting_functions_state=[("state", function)])


def radial(count):
    centres = pykoop.ClusterCenters(KMeans(count, n_init=1, random_state=0))
    return of_state(pykoop.RbfLiftingFn("gaussian", centres, shape=0.3))


LIFTINGS = {
    "linear": lambda: [pykoop.ConstantLiftingFn()],
    "bilinear": lambda: [pykoop.ConstantLiftingFn(), pykoop.BilinearInputLiftingFn()],
    "quadratic": lambda: [of_state(pykoop.PolynomialLiftingFn(2)), pykoop.ConstantLiftingFn()],
    "cubic": lambda: [of_state(pykoop.PolynomialLiftingFn(3)), pykoop.ConstantLiftingFn()],
    "radial": lambda: [radial(50), pykoop.ConstantLiftingFn()],
    "radial bilinear": lambda: [radial(50), pykoop.BilinearInputLiftingFn()],
}


def arx_settings(task, histories):
    return itertools.product(histories, [1e-8, 1e-4, 1e-3, 1e-2])


def edmd_settings(task, histories):
    """Those with at most 600 lifted states."""
    for history, lifting in itertools.product(histories, LIFTINGS):
        width = history * (Dynamic(task).size + len(task.inputs)) - len(task.inputs)
        order = {"quadratic": 2, "cubic": 3}.get(lifting, 1)
        if math.comb(width + order, order) <= 600:
            yield from ((history, lifting, ridge) for ridge in (0.1, 10, 300))


def best_peers(task, episodes, measure, context, seed):
    """By name, each peer's settings and its predictor."""
    fitted, held_out = split(episodes, task.training.held_out, 2 * (context + STEPS), seed)
    histories = [history for history in HISTORIES if history <= context]
    errors = {"ARX": {}, "EDMD, lifted once": {}, "EDMD, lifted each step": {}}

    def error(peer):
        return np.nan_to_num(open_loop_errors(peer, held_out, STEPS, context)[measure][-1], nan=1e9)

    for settings in arx_settings(task, histories):
        errors["ARX"][settings] = error(baselines.arx(task, fitted, *settings))
    for settings in edmd_settings(task, histories):
        peer = Edmd(task, fitted, *settings)
        errors["EDMD, lifted once"][settings] = error(peer)
        peer.relift = True
        errors["EDMD, lifted each step"][settings] = error(peer)
    peers = {}
    for name, tried in errors.items():
        settings = min(tried, key=tried.get)
        if name == "ARX":
            peers[name] = settings, baselines.arx(task, episodes, *settings)
        else:
            peers[name] = settings, Edmd(task, episodes, *settings)
            peers[name][1].relift = name.endswith("step")
    return peers


def contest(task, training, test, measure, seed):
    """The model, and by name each predictor's squared errors, summed over the test's windows."""
    started = time.process_time()
    model = (learned := learn(task, training, seed)).model
    for tried, missed in learned.trials:
        print(f"  tried {tried}: misses {missed:.2%}", file=sys.stderr)
    took, context = time.process_time() - started, model.history
    form = model.method, context, f"{model.size} lifted", "mapped" * (model.input_map is not None)
    entrants = {"MPPI-DK": (form, model)} | best_peers(task, training, measure, context, seed)
    windows = len(Windows(test, context, STEPS))
    print(f"  trained in {took:.0f} s of CPU; {windows} windows; error after 0.25, 0.5 and 1 s:")
    squares = {}
    for name, (settings, predictor) in entrants.items():
        errors = open_loop_errors(predictor, test, STEPS, context)[measure][[4, 9, 19]]
        print(f"  {name:24}{figures(errors)}  {settings}")
        squares[name] = np.append(windows * errors**2, windows)
    return model, squares


def figures(errors):
    return "".join(f"{error:8.4f}" for error in errors)


def wins(squares):
    return min(squares, key=lambda name: squares[name][2]) == "MPPI-DK"


def go2(folder, seed):
    task = mppi_dk.load_task("go1")
    training, test = (read_logs(folder / "go2" / run, task).episodes for run in ("run-1", "run-2"))
    print("Go2, position (m): trained on run-1, scored on run-2")
    model, squares = contest(task, training, test, "position", seed)
    worst = 0.0
    for known in sorted({6, model.history}):
        error = open_loop_errors(model, test, STEPS, known)["position"][-1]
        naive = open_loop_errors(baselines.as_commanded(task), test, STEPS, known)["position"][-1]
        print(f"  every window with {known} known states: {error:.4f} (as commanded {naive:.4f})")
        worst = max(worst, error)
    return wins(squares) and worst <= GO2_BAR


def pendulum(folder, seed):
    task = mppi_dk.load_task("pendulum", {"logs": {"signals": {"angle": {"offset": math.pi}}}})
    logs = {p: read_logs(p, task).episodes for p in sorted((folder / "pendulum").glob("*.csv"))}
    folds = []
    for path, test in logs.items():
        print(f"Pendulum, angle (rad): trained on the other logs, scored on {path.name}")
        training = [episode for other in logs if other != path for episode in logs[other]]
        folds.append(contest(task, training, test, "angle", seed)[1])
    print("Pendulum, over all windows")
    squares = {name: sum(fold[name] for fold in folds) for name in folds[0]}
    for name, total in squares.items():
        print(f"  {name:24}{figures(np.sqrt(total[:3] / total[3]))}")
    return wins(squares)


def main():
    robots = {"go2": go2, "pendulum": pendulum}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("robots", nargs="*", default=list(robots))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    pykoop.set_config(skip_validation=True)
    try:
        met = {name: robots[name](options.data, options.seed) for name in options.robots}
    except mppi_dk.Error as error:
        sys.exit(f"error: {error}")
    for name, passed in met.items():
        print(f"{name}: {'met' if passed else 'MISSED'}")
    sys.exit(not all(met.values()))


if __name__ == "__main__":
    main()
