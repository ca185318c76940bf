// The types of a kernel's ports. They are plain aliases, so a kernel is ordinary TypeScript; Takt reads their names.
/* eslint-disable @typescript-eslint/no-unused-vars */

/** A whole number of `Bits` bits (1 to 53) in two's complement. */
export type Int<Bits extends number> = number;
/** A whole number from 0 to 2^Bits - 1, with `Bits` from 1 to 53. */
export type Uint<Bits extends number> = number;

export type i8 = Int<8>;
export type i16 = Int<16>;
export type i24 = Int<24>;
export type i32 = Int<32>;
export type u8 = Uint<8>;
export type u16 = Uint<16>;
export type u24 = Uint<24>;
export type u32 = Uint<32>;

export type i64 = bigint;
export type u64 = bigint;

/** An IEEE 754 single: a number that `Math.fround` leaves as it is. */
export type f32 = number;
export type f64 = number;

/** An array argument of exactly `Length` elements, such as `Sized<Int16Array, 64>` or `Sized<u8[], typeof N>`. */
export type Sized<Elements extends ArrayLike<unknown>, Length extends number> = Elements;
