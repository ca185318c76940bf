import { Interpreter } from '../../src/ir/interpreter.js';
import { parseProgram } from '../../src/ir/parse.js';
import type { Program } from '../../src/ir/program.js';
import type { Arguments } from '../../src/ir/signature.js';
import type { Source } from '../../src/flow/source.js';
import { mask } from '../../src/support/bits.js';
import { range } from '../../src/support/collections.js';
import { Random } from '../../src/support/random.js';

/** Parses IR text with a function `@top`, whose parameters and result become the signature. */
export function irProgram(text: string): Program {
  const [, resultWidth, params] = /function @top -> (\d+)\s+\^\w+(.*)/.exec(text)!;
  const int = (width: string) => ({ kind: 'int', width: Number(width), signed: false });
  const parameters = [...params.matchAll(/%(\w+):(\d+)/g)].map(([, name, width]) => ({
    kind: 'scalar',
    name,
    type: int(width),
  }));
  return parseProgram(
    `top @top ${JSON.stringify({ name: 'top', parameters, result: int(resultWidth) })}\n${text}`,
  );
}

export function interpret(program: Program, calls: Arguments[]) {
  const interpreter = new Interpreter(program, { maxSteps: 1e7 });
  return calls.map((args) => interpreter.call(args));
}

/** A source whose software is the interpreter on the IR as written. */
export function irSource(text: string): Source {
  const program = irProgram(text);
  return { files: ['top.ir'], program, runReference: async (calls) => interpret(program, calls) };
}

export function edgeValues(width: number): bigint[] {
  const least = 1n << BigInt(width - 1);
  return [...new Set([0n, 1n, -1n, least, least - 1n, BigInt(width)].map((value) => value & mask(width)))];
}

export function drawValue(random: Random, width: number): bigint {
  if (random.chance(0.25)) return random.pick(edgeValues(width));
  return random.bits(random.chance(0.3) ? 1 + random.below(width) : width);
}

/** For a top whose arguments are all scalars. */
export function drawCalls({ signature }: Program, count: number): bigint[][] {
  const random = new Random(1);
  return range(count).map(() => signature.parameters.map(({ type }) => drawValue(random, type.width)));
}
