import { ceilLog2 } from '../../support/bits.js';

const shift =
  /^ {2}(%\S+ = (?:shl|lshr|ashr)) (?:nuw |nsw |exact )*i(\d+) ([^,(]+), ([^,(\n]+)(, !dbg !\d+)?$/gm;
const floatToInteger = /^ {2}(%\S+) = fpto([su])i (float|double) (\S+) to i(\d+)(, !dbg !\d+)?$/gm;

/**
 * Gives two undefined cases of C the meaning that they have in WebAssembly, before LLVM can exploit them:
 * a shift amount wraps at the width, and a float that fits no integer saturates (at 32 bits or more).
 */
export function defineEdgeCases(unitText: string): string {
  let count = 0;
  const declarations = new Set<string>();
  const edited = unitText
    .replace(shift, (line, head: string, width: string, value: string, amount: string, location = '') => {
      if (Number(amount) >= 0 && Number(amount) < Number(width)) return line;
      const wrapped = `%takt.amount${count++}`;
      return [
        `  ${wrapped} = and i${width} ${amount}, ${2 ** ceilLog2(Number(width)) - 1}${location}`,
        `  ${head} i${width} ${value}, ${wrapped}${location}`,
      ].join('\n');
    })
    .replace(
      floatToInteger,
      (_, result: string, sign: string, type: string, value: string, width: string, location = '') => {
        const narrow = Number(width) < 32;
        const wide = narrow ? 'i32' : `i${width}`;
        const callee = `${wide} @llvm.fpto${narrow ? 's' : sign}i.sat.${wide}.${type === 'float' ? 'f32' : 'f64'}`;
        declarations.add(`declare ${callee}(${type})\n`);
        const whole = narrow ? `%takt.whole${count++}` : result;
        const call = `  ${whole} = call ${callee}(${type} ${value})${location}`;
        return narrow ? `${call}\n  ${result} = trunc i32 ${whole} to i${width}${location}` : call;
      },
    );
  return edited + [...declarations].join('');
}
