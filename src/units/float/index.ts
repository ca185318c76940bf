import type { Builder } from '../../ir/builder.js';
import type { FloatOp } from '../../ir/float.js';
import type { Shape } from '../../ir/operations.js';
import type { Value } from '../../ir/program.js';
import type { KernelMaker } from '../kernel.js';
import { add } from './add.js';
import { compare } from './compare.js';
import { changeFormat, fromInteger, toInteger } from './convert.js';
import { formatOf } from './format.js';
import { roundToIntegral } from './integral.js';
import { multiply } from './multiply.js';
import { divider, squareRoot } from './recurrences.js';

/** The hardware of a floating-point operation, which gives the same bits as `evaluateFloat` for all operands. */
export function floatKernel(op: FloatOp, { width, immediate, args }: Shape): KernelMaker {
  const operandWidths = args.map((arg) => arg.width);
  const straight =
    (result: (b: Builder, operands: Value[]) => Value): KernelMaker =>
    () => ({ operandWidths, begin: (b, operands) => [result(b, operands)] });
  switch (op) {
    case 'fadd':
      return straight(add);
    case 'fmul':
      return straight(multiply);
    case 'fdiv':
      return (stepsPerCycle) => divider(formatOf(width), stepsPerCycle);
    case 'fsqrt':
      return (stepsPerCycle) => squareRoot(formatOf(width), stepsPerCycle);
    case 'fcmp':
      return straight(compare);
    case 'fconvert':
      return straight((b, [operand]) => changeFormat(b, operand, formatOf(width)));
    case 'itof':
      return straight((b, [operand]) => fromInteger(b, operand, formatOf(width)));
    case 'ftoi':
      return straight((b, [operand]) => toInteger(b, operand, width));
    case 'fintegral':
      return straight((b, [operand]) => roundToIntegral(b, operand, immediate));
  }
}
