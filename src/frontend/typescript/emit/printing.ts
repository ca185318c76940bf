import type { Builder } from '../../../ir/builder.js';
import { FALSE, type FormatPart, type Value } from '../../../ir/program.js';
import { TaktError } from '../../../support/diagnostics.js';
import type { Printed } from '../tree.js';
import type { Design } from './design.js';
import type { Expressions } from './expressions.js';

export function emitPrint(design: Design, b: Builder, expressions: Expressions, parts: Printed[]): void {
  let format: FormatPart[] = [];
  let values: Value[] = [];
  const flush = (guard?: Value): void => {
    if (format.length > 0 && guard !== FALSE) b.effect('print', 0, values, { format }, guard);
    [format, values] = [[], []];
  };
  const alone = (guard: Value, text: string): void => {
    format.push(text);
    flush(guard);
  };
  for (const part of parts) {
    if (typeof part === 'string') {
      if (part) format.push(Buffer.from(part).toString('latin1'));
      continue;
    }
    const fact = design.factOf(part.value);
    const x = expressions.value(part.value);
    if (x.float || (fact.nan && fact.missing)) {
      const problem = x.float ? 'fractional or beyond 2^53' : 'NaN or undefined';
      throw new TaktError(
        `a number that may be ${problem} cannot be printed`,
        'Print a whole number, such as `(x * 1000) | 0`.',
        part.value.at,
      );
    }
    if (part.signedZero) design.showSignOf(fact);
    const minus = part.signedZero ? x.negativeZero : FALSE;
    const isSpecial = x.nan !== FALSE || minus !== FALSE;
    if (isSpecial) {
      flush();
      alone(x.nan, fact.missing ? 'undefined' : 'NaN');
      alone(b.and(minus, b.not(x.nan)), '-');
    }
    format.push({ conversion: x.signed ? 'd' : 'u', flags: '' });
    values.push(x.bits);
    if (isSpecial) flush(b.not(x.nan));
  }
  flush();
}
