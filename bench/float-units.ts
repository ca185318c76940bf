import { simulate, type Simulation } from '../src/cosim/simulate.js';
import { compile } from '../src/flow/compile.js';
import { designOf } from '../src/flow/design.js';
import type { Options } from '../src/flow/options.js';
import { requestFor } from '../src/flow/simulation.js';
import { Builder } from '../src/ir/builder.js';
import { evaluate } from '../src/ir/operations.js';
import { addParam, constant, createBlock, POINTER_WIDTH, type Program } from '../src/ir/program.js';
import type { MemoryParameter, Outcome } from '../src/ir/signature.js';
import { range, sum } from '../src/support/collections.js';
import { silent, UsageError } from '../src/support/diagnostics.js';
import { parseBench, Results } from './common.js';
import { edgeOperands, floatCases, floatOperands, type FloatCase } from './float.js';

const MOST_OPERANDS_A_CALL = 1000;
const ELEMENT_BYTES = 8;
const ELEMENT_WIDTH = 8 * ELEMENT_BYTES;

function arrayOf(name: string, length: number): MemoryParameter {
  return {
    kind: 'array',
    name,
    type: { kind: 'int', width: ELEMENT_WIDTH, signed: false },
    elementBytes: ELEMENT_BYTES,
    length,
    object: { name, lifetime: 'argument', size: length * ELEMENT_BYTES },
  };
}

/** `results[i] = op(x[i], y[i])` for every i, on bit patterns. */
function loopOver({ op, shape }: FloatCase, length: number): Program {
  const inputs = shape.args.map((_, index) => arrayOf('xy'[index], length));
  const output = arrayOf('results', length);
  const [entry, loop] = [createBlock('entry'), createBlock('loop')];
  new Builder(entry).jump(loop, [constant(POINTER_WIDTH, 0)]);

  const b = new Builder(loop);
  const offset = addParam(loop, POINTER_WIDTH, 'offset');
  const operands = inputs.map(({ object }, index) =>
    b.resize(
      b.load(b.offset(b.address(object), offset), ELEMENT_WIDTH, ELEMENT_BYTES),
      shape.args[index].width,
    ),
  );
  const result = b.resize(b.make(op, shape.width, operands, { immediate: shape.immediate }), ELEMENT_WIDTH);
  b.store(b.offset(b.address(output.object), offset), result, ELEMENT_BYTES);
  const next = b.add(offset, constant(POINTER_WIDTH, ELEMENT_BYTES));
  const goesOn = b.binary('ult', next, constant(POINTER_WIDTH, output.object.size));
  b.exit(goesOn, loop, [next]);
  b.exit(b.not(goesOn), undefined);

  const top = { name: `each_${op}`, blocks: [entry, loop], resultWidth: 0 };
  return { top, functions: [top], signature: { name: top.name, parameters: [...inputs, output] } };
}

/** Builds the operation as hardware, and compares its results for these operands with the host's, bit for bit. */
export async function tryFloatUnit(
  floatCase: FloatCase,
  operands: bigint[][],
  options: Options,
): Promise<Simulation> {
  const { op, shape } = floatCase;
  const length = Math.min(operands.length, MOST_OPERANDS_A_CALL);
  const batches = range(Math.ceil(operands.length / length)).map((batch) =>
    range(length).map((index) => operands[(batch * length + index) % operands.length]),
  );
  const columns = (batch: bigint[][]): bigint[][] =>
    shape.args.map((_, index) => batch.map((row) => row[index]));
  const calls = batches.map((batch) => [...columns(batch), batch.map(() => 0n)]);
  const expected = batches.map((batch): Outcome => {
    const results = batch.map((row) => evaluate(op, shape, row));
    return { after: [...columns(batch), results], printed: '', halted: false };
  });
  const source = { files: [], program: loopOver(floatCase, length), runReference: async () => expected };
  const design = designOf(source, await compile(source, options, silent), options);
  return simulate(requestFor(design, { calls, expected, steps: 10 * length }, options), silent);
}

/** Words on the command line pick the operations whose names begin with them. */
export async function run(args: string[]): Promise<void> {
  const { paths, options, extra } = parseBench(args, ['--count <n>']);
  const count = Number(extra.count ?? 100_000);
  const cases = floatCases().filter(
    ({ name }) => paths.length === 0 || paths.some((start) => name.startsWith(start)),
  );
  if (cases.length === 0 || !Number.isInteger(count) || count < 0)
    throw new UsageError(
      '--float-units takes operations and a whole count',
      'Write it like fadd fdiv --count 1000.',
    );
  const results = new Results('Floating-point hardware against the host', [
    'operation',
    'edge cases',
    'random',
    'cycles',
    'agrees',
  ]);
  for (const floatCase of cases) {
    const { name, op, shape } = floatCase;
    const edges = edgeOperands(op, shape).length;
    const operands = floatOperands(op, shape, edges + count, options.seed ?? 1);
    const { runs, failure } = await tryFloatUnit(floatCase, operands, { simulator: 'verilator', ...options });
    if (failure) process.exitCode = 1;
    results.add(
      name,
      edges,
      count,
      sum(runs, ({ cycles }) => cycles),
      failure ?? 'yes',
    );
  }
  results.print();
}
