import type { Builder } from '../../ir/builder.js';
import { FloatRelation } from '../../ir/float.js';
import type { Value } from '../../ir/program.js';
import { unpack } from './format.js';

export function compare(b: Builder, operands: Value[]): Value {
  const [x, y] = operands.map((operand) => unpack(b, operand));
  const unordered = b.or(x.isNaN, y.isNaN);
  const signsDiffer = b.xor(x.sign, y.sign);
  const same = b.and(b.eq(x.magnitude, y.magnitude), b.or(b.not(signsDiffer), x.isZero));
  const lessIfUnequal = b.xor(x.sign, b.and(b.not(signsDiffer), b.binary('ult', x.magnitude, y.magnitude)));
  const relation: Value[] = [];
  relation[FloatRelation.equal] = b.and(same, b.not(unordered));
  relation[FloatRelation.less] = b.and(lessIfUnequal, b.not(b.or(same, unordered)));
  relation[FloatRelation.unordered] = unordered;
  return b.concat(...relation.reverse());
}
