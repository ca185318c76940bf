import type { Builder } from '../builder.js';
import { evaluate, isCommutative, isPure, isShift } from '../operations.js';
import { constant, isConstant, isZero, type Value } from '../program.js';
import { foldAdd, foldDivision, foldMul, foldShift, foldSub } from './arithmetic.js';
import { foldEq, foldLess } from './comparisons.js';
import { foldBitwise, foldNot, foldSelect } from './logic.js';
import { foldConcat, foldSext, foldSlice } from './wiring.js';

/**
 * A simpler value equal to an operation that is not placed yet, if there is one. Whatever the rules build
 * is folded in turn. Constants end up as second operands; constant shifts and masks end up as wiring.
 */
export function fold(b: Builder, value: Value): Value | undefined {
  const { op, args } = value;
  if (op === 'offset') return isZero(args[1]) ? args[0] : undefined;
  if (!isPure(op)) return undefined;
  if (value.width === 0) return constant(0, 0);
  if (args.every(isConstant))
    return constant(
      value.width,
      evaluate(
        op,
        value,
        args.map((arg) => arg.bits),
      ),
    );
  if (isCommutative(op) && isConstant(args[0])) value.args = [args[1], args[0]];
  if (isShift(op)) return foldShift(b, op, value);
  switch (op) {
    case 'slice':
      return foldSlice(b, value);
    case 'concat':
      return foldConcat(b, value);
    case 'sext':
      return foldSext(b, value);
    case 'add':
      return foldAdd(b, value);
    case 'sub':
      return foldSub(b, value);
    case 'mul':
      return foldMul(b, value);
    case 'udiv':
    case 'sdiv':
    case 'urem':
    case 'srem':
      return foldDivision(b, value);
    case 'and':
    case 'or':
    case 'xor':
      return foldBitwise(b, op, value);
    case 'not':
      return foldNot(b, value);
    case 'select':
      return foldSelect(b, value);
    case 'eq':
      return foldEq(b, value);
    case 'ult':
    case 'slt':
      return foldLess(b, op, value);
    default:
      return undefined;
  }
}
