import { describe, expect, test } from 'vitest';
import { isFloat, type Op } from '../../../src/ir/operations.js';
import { operationsOf } from '../../../src/ir/program.js';
import { agree, build } from './harness.js';

const floatOps = (ops: string[]) => ops.filter((op) => isFloat(op as Op));

describe('is built from integers alone, without a warning', () => {
  test.each(
    Object.entries({
      'a sum over 4096 products': `export function f(x: Sized<Int16Array, 4096>): Int<44> {
        let s = 0; for (let i = 0; i < 4096; i++) s += x[i] * x[4095 - i]; return s; }`,
      'a sum of squares of the counter': `export function f(n: u8): u32 {
        let s = 0; for (let i = 0; i <= n; i++) s = i * i + s; return s; }`,
      'a count in a nest': `export function f(n: Uint<4>, m: Uint<4>): u8 {
        let c = 0; for (let i = 0; i < n; i++) for (let j = m; j > 0; j--) if ((i ^ j) & 1) c++; return c; }`,
      'a loop that shifts its argument away': `export function f(x: u32): Uint<6> {
        let c = 0; while (x) { c += x & 1; x >>>= 1; } return c; }`,
      'bit reversal': `export function f(x: u8): u8 {
        let r = 0; for (let i = 0; i !== 8; i++) r = (r << 1) | ((x >> i) & 1); return r; }`,
      'a count down': `export function f(n: u8): u16 { let s = 0; while (n-- > 0) s += n; return s; }`,
      'a sum through a call': `const mac = (s: number, a: number, b: number) => s + a * b;
        export function f(x: Sized<Int8Array, 100>): i32 { let s = 0; for (const v of x) s = mac(s, v, v); return s; }`,
      'counts in a plain array': `export function f(x: Sized<Uint8Array, 200>): u8 {
        const h: number[] = new Array(4).fill(0); for (const v of x) h[v & 3]++; return h[2]; }`,
      'a ring buffer in module state': `const ring = new Int16Array(5); let at = 0;
        export function f(x: i16): i16 { const old = ring[at]; ring[at] = x; at++; if (at === 5) at = 0; return old; }`,
      'a moving average with %': `const ring = new Uint8Array(6); let at = 0;
        export function f(x: u8): u8 { ring[at] = x; at = (at + 1) % ring.length; return Math.floor(ring.reduce((s, v) => s + v, 0) / 6); }`,
      'a filter that decays': `let y = 0; export function f(x: i16): i16 { y += (x - y) >> 3; return y; }`,
      'a divisor by subtraction': `export function f(a: u8, b: u8): u8 {
        if (!a || !b) return 0; while (a !== b) { if (a > b) a -= b; else b -= a; } return a; }`,
      'trial division': `export function f(n: u16): boolean {
        for (let d = 2; d * d <= n; d++) if (n % d === 0) return false; return n > 1; }`,
      'halves that are always whole': `export function f(a: Sized<Int8Array, 16>): void {
        for (let size = 2; size <= 16; size *= 2) { const half = size / 2; for (let i = 0; i < half; i++) a[i] += a[i + half]; } }`,
      division: `export function f(a: i32, b: i32): [i32, i32, i32, u32] {
        return [(a / b) | 0, Math.floor(a / b) | 0, (a % b) | 0, ((a >>> 0) / (b >>> 0)) >>> 0]; }`,
      'a guarded division': `export function f(a: i16, b: i16): i32 {
        if (b === 0) return 0; return Math.floor(a / b) + Math.ceil(a / b) + Math.trunc(a / b) + (a % b); }`,
      'shifts of mixed sign': `export function f(a: i32, b: u32): u32 { return (((a >> 3) + b) ^ (b >> a) ^ (a >>> b)) >>> 0; }`,
      'a modular power': `export function f(b: u16, e: u16): u16 {
        let r = 1; for (b %= 65521; e > 0; e >>= 1) { if (e & 1) r = (r * b) % 65521; b = (b * b) % 65521; } return r; }`,
      'an integer square root': `export function f(n: u32): u16 {
        let r = 0; for (let bit = 1 << 15; bit > 0; bit >>= 1) { const t = r | bit; if (t * t <= n) r = t; } return r; }`,
      'a binary search': `export function f(a: Sized<Int16Array, 32>, key: i16): i8 {
        let lo = 0, hi = 31;
        while (lo <= hi) { const mid = (lo + hi) >> 1; if (a[mid] === key) return mid; if (a[mid] < key) lo = mid + 1; else hi = mid - 1; }
        return -1; }`,
      'an insertion sort of a plain array': `export function f(a: Sized<i16[], 9>): void {
        for (let i = 1; i < a.length; i++) { const v = a[i]; let j = i - 1; while (j >= 0 && a[j] > v) { a[j + 1] = a[j]; j--; } a[j + 1] = v; } }`,
      'a product of matrices': `type M = Sized<Sized<i8[], 4>[], 4>;
        export function f(a: M, b: M, c: Sized<Sized<i32[], 4>[], 4>): void {
          for (let i = 0; i < 4; i++) for (let j = 0; j < 4; j++) { let s = 0; for (let k = 0; k < 4; k++) s += a[i][k] * b[k][j]; c[i][j] = s; } }`,
      'Fibonacci by destructuring': `export function f(n: Uint<5>): u32 {
        let [a, b] = [0, 1]; for (let i = 0; i < n; i++) [a, b] = [b, a + b]; return a; }`,
      'bigint mixing': `export function f(x: u64, y: i64): u64 {
        x = BigInt.asUintN(64, (x ^ (x >> 30n)) * 0xbf58476d1ce4e5b9n); return BigInt.asUintN(64, x + y / 7n - (y % (x | 1n))); }`,
      'a bigint masked by hand': `export function f(d: Sized<Uint8Array, 8>): u64 {
        let h = 0xcbf29ce484222325n; for (const b of d) { h ^= BigInt(b); h = (h * 0x100000001b3n) & 0xffffffffffffffffn; } return h; }`,
      powers: `export function f(x: i8, n: Uint<4>): i32 { return x ** 3 + 2 ** n + Math.pow(x, 2); }`,
      'writes out of range': `export function f(a: Sized<Uint8ClampedArray, 4>, i: i8, v: i16): i32 { a[i] = v; return a[i + 1] ?? -1; }`,
      'undefined against undefined': `export function f(a: Sized<Int8Array, 2>, i: i8, j: i8): boolean { return a[i] === a[j]; }`,
    }),
  )('%s', async (_, source) => {
    const { ops, warnings } = await agree(source);
    expect(warnings).toEqual([]);
    expect(floatOps(ops)).toEqual([]);
  });
});

test('a counter without a bound stays an integer, and stops at 2^53 as a double does', async () => {
  const { ops } = await agree(
    `let n = 2 ** 53 - 3, m = 3 - 2 ** 53; export function f(): [number, number] { return [++n, --m]; }`,
  );
  expect(floatOps(ops)).toEqual([]);
});

test('a product that may pass 2^53 is rounded as in Node, with a warning', async () => {
  const { warnings } = await agree(`export function f(a: i32, b: i32): i32 {\n return (a * b) | 0; }`);
  expect(warnings).toMatchObject([{ at: { line: 2 }, remedy: expect.stringContaining('Math.imul') }]);
  await agree(
    `let seed = 1; export function f(): u32 { return (seed = (seed * 1103515245 + 12345) % 2147483647); }`,
  );
});

test('a whole result that may not fit gets a wider port', async () => {
  const { program, warnings } = await agree(`export function f(a: i32, b: i32): i32 {\n return a + b; }`);
  expect(program.signature.result).toEqual({ kind: 'int', width: 33, signed: true });
  expect(warnings).toMatchObject([{ at: { line: 2 }, remedy: expect.stringContaining('| 0') }]);
});

test('a result that may be NaN gets a warning, and the reference names the call', async () => {
  const source = `export function f(a: u8, b: u8): u8 {\n return a % b; }`;
  expect((await build(source)).warnings).toMatchObject([{ at: { line: 2 } }]);
  await expect(
    agree(source, [
      [7n, 2n],
      [7n, 0n],
    ]),
  ).rejects.toThrow(/call 2, f\(7, 0\).*NaN/);
});

test('-0 and NaN of integers show where JavaScript shows them', async () => {
  await agree(`export function f(a: Int<3>, b: Int<3>): [f64, f64, f64] {
    console.log(a * b, a % b, \`\${-a}\`); return [1 / (a * b), a % b, 1 / Math.min(-a, b)]; }`);
});

test('rounded operations on singles are single operations', async () => {
  const { program } = await agree(`export function f(k: f32, x: Sized<Float32Array, 4>): f32 {
    for (let i = 0; i < 4; i++) x[i] += Math.fround(k * x[i]); return Math.fround(Math.sqrt(Math.abs(x[0]))); }`);
  const floats = [...operationsOf(...program.functions)].filter(({ op }) => isFloat(op));
  expect(floats.map(({ op, width }) => `${op}${width}`)).toEqual(['fmul32', 'fadd32', 'fsqrt32']);
});

test('a plain number is a double, with a warning', async () => {
  const { program, warnings } = await agree(
    `export function f(x: number): number { return Math.round(x) + (x % 1) + Math.sign(x); }`,
  );
  expect(program.signature.parameters[0].type).toEqual({ kind: 'float', width: 64 });
  expect(warnings[0].message).toContain('plain number');
});
