"""pykoop's EDMD as a peer, with our features and our integration of the pose."""

import itertools
import math

import numpy as np
import pykoop
from sklearn.cluster import KMeans

from mppi_dk.kernel.arithmetic import Named
from mppi_dk.koopman.encoding import Dynamic
from mppi_dk.training import open_loop_errors
from mppi_dk.training.data.integration import fit_integration
from mppi_dk.training.data.splits import split
from mppi_dk.training.data.windows import Windows

HISTORIES = 1, 2, 3, 6, 12

pykoop.set_config(skip_validation=True)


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


def edmd_settings(task, histories):
    """Those with at most 600 lifted states."""
    for history, lifting in itertools.product(histories, LIFTINGS):
        width = history * (Dynamic(task).size + len(task.inputs)) - len(task.inputs)
        order = {"quadratic": 2, "cubic": 3}.get(lifting, 1)
        if math.comb(width + order, order) <= 600:
            yield from ((history, lifting, ridge) for ridge in (0.1, 10, 300))


def best_edmd(task, episodes, measure, context, steps, seed):
    """Both kinds by name, with settings chosen on held-out data, and then fitted to all of it."""
    fitted, held_out = split(episodes, task.training.held_out, 2 * (context + steps), seed)
    errors = {False: {}, True: {}}
    for settings in edmd_settings(task, [each for each in HISTORIES if each <= context]):
        peer = Edmd(task, fitted, *settings)
        for peer.relift, tried in errors.items():
            error = open_loop_errors(peer, held_out, steps, context)[measure][-1]
            tried[settings] = np.nan_to_num(error, nan=1e9)
    peers = {}
    for relift, tried in errors.items():
        peer = Edmd(task, episodes, *min(tried, key=tried.get))
        peer.relift = relift
        peers["EDMD, lifted each step" if relift else "EDMD, lifted once"] = peer
    return peers
