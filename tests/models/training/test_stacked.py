import numpy as np
import pytest

from inflowd_models.methods.paper_networks import Shape
from inflowd_models.training.backend import keras
from inflowd_models.training.convert import to_tflite
from inflowd_models.training.frames import frame_around, starting_weights
from inflowd_models.training.paper import keras_network, with_weights
from inflowd_models.training.stacked import PATIENCE, Run, train_stacked

WINDOW, SERIES, OUTPUTS = 20, 2, 3
TRAINING, VALIDATION = np.arange(150), np.arange(200, 240)
CONVOLUTION = Shape(hidden=7, filters=3, kernel=4, pool=2)
WIDER = Shape(hidden=9, filters=5, kernel=2, pool=2)


@pytest.fixture(scope="module")
def data():
    random = np.random.default_rng(0)
    inputs = random.random((240, WINDOW, SERIES)).astype(np.float32)
    # A steady river gives equal maxima in a pool.
    inputs[::3, :12] = inputs[::3, :1]
    return inputs, (inputs[:, -OUTPUTS:, 0] + random.normal(0, 0.3, (240, OUTPUTS))).astype("f")


@pytest.mark.parametrize(
    ("shape", "neighbour", "optimiser"),
    [(CONVOLUTION, WIDER, "adam"), (Shape(hidden=6), Shape(hidden=11), "rmsprop")],
)
def test_a_stacked_run_takes_the_steps_that_keras_takes(data, shape, neighbour, optimiser):
    """Beside a larger network with more batches, over three epochs that end on a short batch."""
    inputs, targets = data
    runs = [Run(neighbour, 1, np.arange(200), VALIDATION), Run(shape, 2, TRAINING, VALIDATION)]
    _, trained = train_stacked(inputs, targets, runs, width=2, most_epochs=3)

    random = np.random.default_rng(2)
    start = starting_weights(frame_around([shape], WINDOW, SERIES, OUTPUTS), shape, random)
    network = with_weights(keras_network(shape, WINDOW, SERIES, OUTPUTS), start)
    network.compile(optimiser, "mse")
    for _ in range(3):
        order = random.permutation(TRAINING)
        network.fit(inputs[order], targets[order], shuffle=False, verbose=0)

    assert trained.best_epoch == 3
    for layer in (layer for layer in network.layers if layer.weights):
        kernel, bias = layer.get_weights()
        assert np.abs(kernel.ravel() - start[layer.name].ravel()).max() > 1e-2
        np.testing.assert_allclose(trained.weights[layer.name].ravel(), kernel.ravel(), atol=2e-6)
        np.testing.assert_allclose(trained.weights[f"{layer.name}_bias"], bias, atol=2e-6)
    np.testing.assert_allclose(trained.outputs, network(inputs[VALIDATION]), atol=1e-5)


def test_a_run_stops_when_keras_would_and_keeps_its_best_weights(data):
    inputs, targets = data
    # Validation against other targets, so that it is soon past its best.
    targets = np.r_[targets[:200], targets[200:] * 0.6]
    runs = [Run(WIDER, 1, np.arange(200), VALIDATION), Run(CONVOLUTION, 2, TRAINING, VALIDATION)]
    _, trained = train_stacked(inputs, targets, runs, width=2)

    random = np.random.default_rng(2)
    frame = frame_around([CONVOLUTION], WINDOW, SERIES, OUTPUTS)
    network = keras_network(CONVOLUTION, WINDOW, SERIES, OUTPUTS)
    with_weights(network, starting_weights(frame, CONVOLUTION, random)).compile("adam", "mse")
    stopping = keras.callbacks.EarlyStopping(patience=PATIENCE, restore_best_weights=True)
    stopping.set_model(network)
    stopping.on_train_begin()
    network.stop_training, epochs = False, 0
    while not network.stop_training:
        for rows in np.split(random.permutation(TRAINING), range(32, 150, 32)):
            network.train_on_batch(inputs[rows], targets[rows])
        loss = np.mean(np.square(network(inputs[VALIDATION]) - targets[VALIDATION]))
        stopping.on_epoch_end(epochs, {"val_loss": loss})
        epochs += 1
    stopping.on_train_end()

    assert trained.epochs == epochs == trained.best_epoch + PATIENCE
    np.testing.assert_allclose(trained.outputs, network(inputs[VALIDATION]), atol=1e-4)


def test_a_run_is_the_same_in_any_lane_and_after_any_other(data):
    inputs, targets = data
    targets = targets.copy()
    targets[::4, 1] = np.nan
    runs = [Run(WIDER, 1, np.arange(200), VALIDATION)]
    runs += [Run(CONVOLUTION, seed, TRAINING, VALIDATION) for seed in range(4)]
    forwards = train_stacked(inputs, targets, runs, width=2, most_epochs=4)
    backwards = train_stacked(inputs, targets, runs[::-1], width=2, threads=2, most_epochs=4)
    assert len({own.loss for own in forwards}) == len(runs)
    for one, other in zip(forwards, backwards[::-1], strict=True):
        assert np.isfinite(one.outputs).all()
        np.testing.assert_allclose(one.outputs, other.outputs, atol=1e-6)


def test_the_same_weights_give_the_same_file_whatever_was_built_before():
    def ensemble():
        source, outputs = keras.Input((3,)), []
        for member in range(4):
            start = keras.initializers.Constant(member + 1)
            outputs.append(keras.Sequential([keras.layers.Dense(2, "relu", True, start)])(source))
        return keras.Model(source, keras.layers.Average()(outputs))

    # The third would count its layers from 8 to 11, which do not sort in that order.
    keras.backend.clear_session(free_memory=False)
    assert len({to_tflite(ensemble, np.ones((2, 3))) for _ in range(3)}) == 1
