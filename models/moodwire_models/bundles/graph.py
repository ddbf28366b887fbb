"""The one place that imports onnxruntime."""

import os
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moodwire_bridge.stream import Samples
from moodwire_models.windowing.filtering import Floats

# onnxruntime reports usage to its vendor unless this is set before it is imported.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime


class _Bound(threading.local):
    """Arrays that onnxruntime reads and writes in place. Each thread has its own."""

    shape: tuple[int, ...] | None = None
    given: Floats
    result: NDArray[Any]
    binding: Any


class Graph:
    """An ONNX graph with one input and one output. Raises ValueError if it cannot run."""

    def __init__(self, model: bytes) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # A window takes too little time to share out.
        options.enable_mem_pattern = False  # Looking one up costs more than it saves.
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
            self._input = self._session.get_inputs()[0].name
            self._output = [self._session.get_outputs()[0].name]
        except Exception as error:  # onnxruntime's errors have no narrower base.
            raise ValueError(" ".join(str(error).split())) from error
        self._bound = _Bound()

    def run(self, batch: Floats) -> Samples:
        bound = self._bound
        try:
            if batch.shape == bound.shape and batch.dtype == bound.given.dtype:
                bound.given[...] = batch
                self._session.run_with_iobinding(bound.binding)
                return bound.result.astype(np.float64)
            [result] = self._session.run(self._output, {self._input: batch})
            if len(batch) == 1 and isinstance(result, np.ndarray):
                self._bind(batch, result)
            return np.asarray(result, np.float64)
        except Exception as error:
            raise ValueError(" ".join(str(error).split())) from error

    def _bind(self, batch: Floats, result: NDArray[Any]) -> None:
        """More windows will come one at a time, and converting each is a quarter of the work."""
        bound, wrapped = self._bound, onnxruntime.OrtValue.ortvalue_from_numpy
        bound.given, bound.result = batch.copy(), result.copy()
        bound.binding = self._session.io_binding()
        bound.binding.bind_ortvalue_input(self._input, wrapped(bound.given))
        bound.binding.bind_ortvalue_output(self._output[0], wrapped(bound.result))
        bound.shape = batch.shape
