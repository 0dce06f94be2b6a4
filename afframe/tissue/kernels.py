"""Compiles a cell's scheme, fused with diffusion, to machine code for this processor.

Numba's loop vectoriser cannot share indexed loads between nodes, so the kernels are written in vector form for the
LLVM that numba brings. `afframe.tissue.stepping` calls them from its threads.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils

from afframe.plugin import running
from afframe.tissue.lanes import FLOAT, FLOATS, INT, INTS, WIDTH, Lanes, constant
from afframe.tissue.scheme import BUSY_MS, BUSY_SLOPE_MV_MS, Block, Scheme

LONG = ir.IntType(64)
SHORT = ir.IntType(16)
# Every kernel takes these. The addresses are integers, and `frame` is 0 where no frame is kept.
# `clocks` has three int32 a block: steps until its next slow step, its last one's length, and steps left to be busy.
ARGUMENTS = {
    "first": LONG,
    "last": LONG,
    "voltage": LONG,
    "other_voltage": LONG,
    "frame": LONG,
    "state": LONG,
    "stride": LONG,
    "starts": LONG,
    "sources": LONG,
    "weights": LONG,
    "clocks": LONG,
    "quiet_steps": LONG,
    "step_ms": FLOAT,
}


@dataclass(frozen=True)
class Kernel:
    address: int
    engine: Any  # owns the code


_compiled: dict[tuple[Any, ...], Kernel] = {}


def kernel(scheme: Scheme, run: int) -> Kernel:
    """One step of the blocks `first` to `last`, with neighbours in runs of this length; 0 for uncoupled cells."""
    key = (type(scheme.cell), scheme.cell.model_dump_json(), scheme.rows, run)
    if key not in _compiled:
        writer = _Writer(scheme)
        with running("cell", scheme.cell):
            writer.write(run)
        _compiled[key] = _compile(writer.module)
    return _compiled[key]


class _Writer:
    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(ir.VoidType(), list(ARGUMENTS.values())), "step")
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.given = dict(zip(ARGUMENTS, function.args, strict=True))

    def write(self, run: int) -> None:
        builder = self.builder
        with self._loop(self.given["first"], self.given["last"]) as index:
            node = builder.mul(index, LONG(WIDTH))
            if self.scheme.slow_states:
                self._slow_step_if_due(index, self._block(node))
            block = self._block(node)
            voltage = self.scheme.fast_step(block, self._diffusion(index, block, run) if run else None)
            builder.store(voltage.value, self._pointer("other_voltage", node, FLOATS), align=4)
            with builder.if_then(builder.icmp_unsigned("!=", self.given["frame"], LONG(0))):
                builder.store(block.voltage.value, self._pointer("frame", node, FLOATS), align=4)
        builder.ret_void()

    def _slow_step_if_due(self, index: ir.Value, block: Block) -> None:
        builder = self.builder
        wait, last, busy = (
            self._pointer("clocks", builder.add(builder.mul(index, LONG(3)), LONG(i)), INT) for i in range(3)
        )
        with builder.if_then(builder.icmp_signed("==", builder.load(wait), INT(0))):
            rising = builder.bitcast((block.last_change > BUSY_SLOPE_MV_MS * block.step_ms).value, ir.IntType(WIDTH))
            whole = builder.fptosi(builder.fdiv(FLOAT(BUSY_MS), self.given["step_ms"]), INT)
            left = builder.select(builder.icmp_unsigned("!=", rising, rising.type(0)), whole, builder.load(busy))
            is_busy = builder.icmp_signed(">", left, INT(0))
            builder.store(builder.sub(left, builder.zext(is_busy, INT)), busy)
            steps = builder.select(is_busy, INT(1), builder.trunc(self.given["quiet_steps"], INT))
            self.scheme.slow_step(block, *(self._spread(builder.sitofp(n, FLOAT)) for n in (steps, builder.load(last))))
            builder.store(steps, last)
            builder.store(steps, wait)
        builder.store(builder.sub(builder.load(wait), INT(1)), wait)

    def _block(self, node: ir.Value) -> Block:
        builder = self.builder
        loaded: dict[str, Lanes] = {}

        def place(row: str) -> ir.Value:
            offset = builder.mul(self.given["stride"], LONG(self.scheme.rows.index(row)))
            return self._pointer("state", builder.add(offset, node), FLOATS)

        def load(row: str) -> Lanes:
            if row not in loaded:
                loaded[row] = Lanes(builder, builder.load(place(row), align=4))
            return loaded[row]

        def store(row: str, value: Lanes) -> None:
            builder.store(value.number, place(row), align=4)

        now, before = (Lanes(builder, self._load(name, node, FLOATS)) for name in ("voltage", "other_voltage"))
        return Block(now, now - before, self._spread(self.given["step_ms"]), load, store)

    def _diffusion(self, index: ir.Value, block: Block, run: int) -> Lanes:
        """The sum of weight × (neighbour − node), which is exactly 0 for a uniform voltage."""
        builder, runs = self.builder, WIDTH // run
        total = cgutils.alloca_once_value(builder, constant(0.0))
        first, last = (self._load("starts", builder.add(index, LONG(shift)), LONG) for shift in (0, 1))
        with self._loop(first, last) as slot:
            pieces = []
            for piece in range(runs):
                source = self._load("sources", builder.add(builder.mul(slot, LONG(runs)), LONG(piece)), INT)
                pieces.append(self._load("voltage", builder.sext(source, LONG), ir.VectorType(FLOAT, run)))
            while len(pieces) > 1:
                count = 2 * pieces[0].type.count
                order = ir.Constant(ir.VectorType(INT, count), list(range(count)))
                pieces = [builder.shuffle_vector(a, b, order) for a, b in zip(pieces[::2], pieces[1::2], strict=True)]
            weights = self._load("weights", builder.mul(slot, LONG(WIDTH)), ir.VectorType(SHORT, WIDTH))
            term = Lanes(builder, builder.sitofp(weights, FLOATS)) * (Lanes(builder, pieces[0]) - block.voltage)
            builder.store((Lanes(builder, builder.load(total)) + term).value, total)
        return Lanes(builder, builder.load(total)) * block.load("@weight_scale")

    @contextmanager
    def _loop(self, first: ir.Value, last: ir.Value) -> Iterator[ir.Value]:
        with cgutils.for_range_slice(self.builder, first, last, LONG(1)) as (index, _):
            yield index

    def _pointer(self, array: str, offset: ir.Value, kind: ir.Type) -> ir.Value:
        element = getattr(kind, "element", kind)
        start = self.builder.inttoptr(self.given[array], element.as_pointer())
        return self.builder.bitcast(self.builder.gep(start, [offset]), kind.as_pointer())

    def _load(self, array: str, offset: ir.Value, kind: ir.Type) -> ir.Value:
        return self.builder.load(self._pointer(array, offset, kind), align=2)

    def _spread(self, value: ir.Value) -> Lanes:
        first = self.builder.insert_element(constant(0.0), value, INT(0))
        return Lanes(self.builder, self.builder.shuffle_vector(first, first, constant(0, INTS)))


def _compile(module: ir.Module) -> Kernel:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        cpu=binding.get_host_cpu_name(), features=binding.get_host_cpu_features().flatten(), opt=2, jit=True
    )
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    parsed = binding.parse_assembly(str(module))
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = False
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(parsed, passes)
    engine = binding.create_mcjit_compiler(parsed, machine)
    engine.finalize_object()
    return Kernel(engine.get_function_address("step"), engine)
