"""Small neural networks, which find smooth interactions among more columns than a kernel can."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._thinning import drawn_by_weight
from ..._typing import Floats
from ._bases import compress_tails
from ._sample import Sample, Split
from ._units import round_to_grid

type Arrays = list[NDArray[Any]]

_HIDDEN = (64, 64, 64)
_BATCH_ROWS = 128
_LEARNING_RATE, _WEIGHT_DECAY, _WARM_UP_SHARE = 0.03, 0.1, 0.05
_MOMENTUM, _SQUARES_MOMENTUM = 0.9, 0.99
# The loss is squared up to this many standard deviations of the target, and linear beyond.
_HUBER = 0.5
_ROWS_IN_CACHE = 512
_STEPS = (100, 400, 1600)
# Larger tables can use one more, longer training.
_ROWS_FOR_MORE_STEPS, _MOST_STEPS = 10_000, 6400
_LEAST_PROGRESS = 0.02


@dataclass(frozen=True, eq=False)
class Networks:
    """The mean of several networks with SiLU units. Each array's first axis is the network."""

    weights: Arrays
    biases: Arrays
    centres: Floats
    spreads: Floats
    low: Floats
    high: Floats
    """Each feature is clipped to its training range, beyond which a network's slope is a guess."""
    level: float
    unit: float

    def predict(self, features: Floats) -> Floats:
        """Return the mean prediction at each row.

        It is in double precision, so that a row's answer hardly depends on the rows beside it.
        """
        inputs = _standardised(np.clip(features, self.low, self.high), self.centres, self.spreads)
        outputs = [
            forward(self.weights, self.biases, inputs[None, start : start + _ROWS_IN_CACHE])[0][-1]
            for start in range(0, len(inputs), _ROWS_IN_CACHE)
        ]
        return self.level + self.unit * np.hstack(outputs).mean(axis=0)[:, 0]


def tune_network(sample: Sample, split: Split, rival: Floats, seed: int) -> tuple[Networks, int]:
    """Return the network that predicts the held-out rows best, and its number of steps.

    Each training is four times as long as the last. It is tried only if the errors' trend would
    take it past the ``rival`` predictions, so a table that does not suit a network costs little.
    """
    training, held_out = sample[split[0]], sample[split[1]]

    def error(predictions: Floats) -> float:
        return held_out.mean(np.abs(held_out.target - predictions))

    goal, trials = error(rival), list[tuple[float, int, Networks]]()
    for n_steps in _STEPS + (_MOST_STEPS,) * (len(split[0]) >= _ROWS_FOR_MORE_STEPS):
        network = train_networks(training, 1, n_steps, seed)
        trials.append((error(network.predict(held_out.features)), n_steps, network))
        if len(trials) > 1:
            before, now = trials[-2][0], trials[-1][0]
            if now >= (1 - _LEAST_PROGRESS) * before or now * now >= goal * before:
                break
    _, n_steps, network = min(trials, key=lambda trial: trial[0])
    return network, n_steps


def train_networks(sample: Sample, n_networks: int, n_steps: int, seed: int) -> Networks:
    """Train by AdamW (Loshchilov and Hutter, 2019), with a cosine schedule and a Huber loss."""
    rng, compressed = np.random.default_rng(seed), compress_tails(sample.features)
    centres, spreads = compressed.mean(axis=0), np.maximum(compressed.std(axis=0), 0.25)
    level, unit = float(sample.target.mean()), float(sample.target.std()) or 1.0
    # Single precision halves the time. On a grid, rounding error in the user's units is gone.
    inputs = round_to_grid(_standardised(sample.features, centres, spreads)).astype(np.float32)
    targets = round_to_grid((sample.target[:, None] - level) / unit).astype(np.float32)

    widths = (inputs.shape[1], *_HIDDEN, 1)
    size = n_networks * sum((before + 1) * after for before, after in pairwise(widths))
    parameters, gradient, momentum, squares = np.zeros((4, size), np.float32)
    weights, biases = _as_layers(parameters, widths, n_networks)
    gradients = _as_layers(gradient, widths, n_networks)
    for layer in weights:
        layer[:] = rng.normal(0, layer.shape[1] ** -0.5, layer.shape)

    places = len(inputs) * rng.random((n_steps, n_networks, _BATCH_ROWS))
    batches = (
        places.astype(np.intp)
        if sample.weights is None
        else drawn_by_weight(sample.weights, places)
    )
    progress = (np.arange(n_steps) + 0.5) / n_steps
    rates = _LEARNING_RATE * np.minimum(
        progress / _WARM_UP_SHARE, np.cos(np.pi * progress / 2) ** 2
    )
    for step, (rows, rate) in enumerate(zip(batches, rates.tolist(), strict=True), start=1):
        backpropagate(weights, biases, inputs[rows], targets[rows], gradients)
        momentum += (1 - _MOMENTUM) * (gradient - momentum)
        squares += (1 - _SQUARES_MOMENTUM) * (gradient * gradient - squares)
        unbiasing = (1 - _SQUARES_MOMENTUM**step) ** 0.5 / (1 - _MOMENTUM**step)
        parameters *= 1 - rate * _WEIGHT_DECAY
        parameters -= rate * unbiasing * momentum / np.sqrt(squares + 1e-12)

    low, high = sample.features.min(axis=0), sample.features.max(axis=0)
    weights, biases = ([layer.copy() for layer in part] for part in (weights, biases))
    return Networks(weights, biases, centres, spreads, low, high, level, unit)


def forward(weights: Arrays, biases: Arrays, inputs: NDArray[Any]) -> tuple[Arrays, Arrays]:
    """Return the inputs and each layer's outputs, and the sigmoids of the hidden layers."""
    outputs, sigmoids = [inputs], []
    for layer, bias in zip(weights[:-1], biases[:-1], strict=True):
        sums = outputs[-1] @ layer
        sums += bias
        sigmoid = np.tanh(0.5 * sums)  # which, unlike exp, cannot overflow
        sigmoid *= 0.5
        sigmoid += 0.5
        sums *= sigmoid
        sigmoids.append(sigmoid)
        outputs.append(sums)
    return [*outputs, outputs[-1] @ weights[-1] + biases[-1]], sigmoids


def backpropagate(
    weights: Arrays,
    biases: Arrays,
    inputs: NDArray[Any],
    targets: NDArray[Any],
    gradients: tuple[Arrays, Arrays],
) -> None:
    """Write the gradient of the summed Huber loss, by the weights and by the biases."""
    outputs, sigmoids = forward(weights, biases, inputs)
    errors = (outputs[-1] - targets).clip(-_HUBER, _HUBER)
    ones = np.ones((1, errors.shape[1]), errors.dtype)
    for layer in reversed(range(len(weights))):
        np.matmul(outputs[layer].swapaxes(1, 2), errors, out=gradients[0][layer])
        np.matmul(ones, errors, out=gradients[1][layer])
        if layer:
            sigmoid, transposed = sigmoids[layer - 1], weights[layer].swapaxes(1, 2)
            errors = errors * transposed if errors.shape[2] == 1 else errors @ transposed
            errors *= sigmoid + outputs[layer] * (1 - sigmoid)


def _standardised(features: Floats, centres: Floats, spreads: Floats) -> Floats:
    return (compress_tails(features) - centres) / spreads


def _as_layers(
    flat: NDArray[Any], widths: tuple[int, ...], n_networks: int
) -> tuple[Arrays, Arrays]:
    """Return the weights and the biases as views of one vector, which AdamW updates at once."""
    shapes = [(n_networks, before, after) for before, after in pairwise(widths)]
    shapes += [(n_networks, 1, after) for after in widths[1:]]
    parts = np.split(flat, np.cumsum(np.prod(shapes, axis=1))[:-1])
    views = [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
    return views[: len(widths) - 1], views[len(widths) - 1 :]
