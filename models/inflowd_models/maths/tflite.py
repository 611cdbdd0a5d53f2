"""The networks of `maths.network` as a `.tflite` file, made with no TensorFlow.

The file holds several networks side by side, in half precision. It gives each one's outputs in
turn, and then the first one's last state, on which a further layer can be fitted.
"""

from typing import Any

import numpy as np

from inflowd_models.maths.network import Weights, block_count


def _schema() -> Any:
    from ai_edge_litert import schema_py_generated

    return schema_py_generated


def _made(kind: str, **values: Any) -> Any:
    made = getattr(_schema(), f"{kind}T")()
    vars(made).update(values)
    return made


def to_tflite(members: list[Weights]) -> bytes:
    import flatbuffers

    schema = _schema()
    buffers, tensors, operators = [_made("Buffer")], [], []
    codes = ["DEQUANTIZE", "FULLY_CONNECTED", "MUL", "ADD", "CONCATENATION"]

    def tensor(shape: list[int], **more: Any) -> int:
        tensors.append(_made("Tensor", shape=shape, **{"type": schema.TensorType.FLOAT32} | more))
        return len(tensors) - 1

    def apply(
        code: str, sources: list[int], shape: list[int], kind: str = "", **options: Any
    ) -> int:
        result = tensor(shape)
        operators.append(
            _made("Operator", opcodeIndex=codes.index(code), inputs=sources, outputs=[result])
        )
        if kind:
            operators[-1].builtinOptionsType = getattr(schema.BuiltinOptions, kind)
            operators[-1].builtinOptions = _made(kind, **options)
        return result

    def constant(member: int, name: str) -> int:
        values = np.ascontiguousarray(members[member][name].T, "<f2")
        buffers.append(_made("Buffer", data=values.view(np.uint8).ravel()))
        shape, half = list(values.shape), schema.TensorType.FLOAT16
        stored = tensor(shape, type=half, buffer=len(buffers) - 1)
        return apply("DEQUANTIZE", [stored], shape)

    def dense(source: int, member: int, name: str) -> int:
        sources = [source, constant(member, name), constant(member, f"{name}_bias")]
        kinds = schema.ActivationFunctionType
        activation = kinds.RELU if name.startswith("gate") else kinds.NONE
        shape = [1, members[member][name].shape[1]]
        return apply(
            "FULLY_CONNECTED",
            sources,
            shape,
            "FullyConnectedOptions",
            fusedActivationFunction=activation,
        )

    row, results, states = tensor([1, len(members[0]["entry"])]), [], []
    for member, weights in enumerate(members):
        state = dense(row, member, "entry")
        for block in range(block_count(weights)):
            pair = [dense(state, member, f"{name}{block}") for name in ("gate", "value")]
            product = apply("MUL", pair, tensors[pair[0]].shape, "MulOptions")
            change = dense(product, member, f"back{block}")
            state = apply("ADD", [state, change], tensors[state].shape, "AddOptions")
        results.append(dense(state, member, "exit"))
        states.append(state)
    results.append(states[0])
    width = sum(tensors[own].shape[1] for own in results)
    result = apply("CONCATENATION", results, [1, width], "ConcatenationOptions", axis=1)

    graph = _made("SubGraph", tensors=tensors, inputs=[row], outputs=[result], operators=operators)
    numbers = [getattr(schema.BuiltinOperator, code) for code in codes]
    listed = [_made("OperatorCode", builtinCode=own, deprecatedBuiltinCode=own) for own in numbers]
    listed[0].version = 3
    model = _made("Model", version=3, operatorCodes=listed, subgraphs=[graph], buffers=buffers)
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())
