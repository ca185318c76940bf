import { floatFromBits } from './float.js';
import type { FormatPart } from './program.js';

export type Conversion = Exclude<FormatPart, string>;

function floatDigits(size: number, { conversion, precision = 6, flags }: Conversion): string {
  if (!Number.isFinite(size)) return Number.isNaN(size) ? 'nan' : 'inf';
  const scientific = (digits: number): string =>
    size.toExponential(Math.min(digits, 100)).replace(/e([+-])(\d)$/, 'e$10$2');
  const fixed = (digits: number): string =>
    size < 1e21
      ? size.toFixed(Math.min(digits, 100))
      : `${BigInt(size)}${digits ? '.' : ''}${'0'.repeat(digits)}`;
  if (conversion !== 'g') return conversion === 'e' ? scientific(precision) : fixed(precision);
  const digits = Math.max(1, precision);
  const exponent = Number(scientific(digits - 1).split('e')[1]);
  const text = exponent < -4 || exponent >= digits ? scientific(digits - 1) : fixed(digits - 1 - exponent);
  return flags.includes('#') || !text.includes('.') ? text : text.replace(/\.?0*(e|$)/, '$1');
}

function convert(part: Conversion, bits: bigint, width: number): string {
  const { conversion, flags, precision } = part;
  const positive = flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '';
  let [prefix, digits, padsWithZeros] = ['', '', flags.includes('0')];
  if (conversion === 'c') digits = String.fromCharCode(Number(bits & 0xffn));
  else if ('feg'.includes(conversion)) {
    prefix = bits >> 63n ? '-' : positive;
    digits = floatDigits(Math.abs(floatFromBits(bits, 64)), part);
  } else {
    const number = conversion === 'd' ? BigInt.asIntN(width, bits) : bits;
    const size = number < 0n ? -number : number;
    digits =
      size === 0n && precision === 0
        ? ''
        : size.toString(conversion === 'o' ? 8 : 'xX'.includes(conversion) ? 16 : 10);
    digits = digits.padStart(precision ?? 0, '0');
    if (conversion === 'X') digits = digits.toUpperCase();
    if (conversion === 'd') prefix = number < 0n ? '-' : positive;
    else if (flags.includes('#') && size !== 0n && conversion !== 'u')
      prefix = conversion === 'o' ? '0' : `0${conversion}`;
    padsWithZeros &&= precision === undefined;
  }
  const columns = part.width ?? 0;
  if (flags.includes('-')) return (prefix + digits).padEnd(columns);
  return padsWithZeros
    ? prefix + digits.padStart(columns - prefix.length, '0')
    : (prefix + digits).padStart(columns);
}

/** What a `print` writes. Decimal ties of floating-point values round up, where C rounds them to even. */
export function formatText(format: FormatPart[], values: { bits: bigint; width: number }[]): string {
  let next = 0;
  return format
    .map((part) => (typeof part === 'string' ? part : convert(part, values[next].bits, values[next++].width)))
    .join('');
}
