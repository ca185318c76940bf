/** A number, bigint or boolean with a fixed encoding. `vague` marks plain `number` and `bigint`, which state none. */
export type ScalarType =
  | { kind: 'int'; width: number; signed: boolean; holder: 'number' | 'bigint' | 'boolean'; vague?: boolean }
  | { kind: 'float'; width: 32 | 64; vague?: boolean };

function int(width: number, signed: boolean): ScalarType {
  return { kind: 'int', width, signed, holder: width === 64 ? 'bigint' : 'number' };
}

/** The element of each kind of typed array. */
export const typedArrays = new Map<string, ScalarType>([
  ['Int8Array', int(8, true)],
  ['Uint8Array', int(8, false)],
  ['Uint8ClampedArray', int(8, false)],
  ['Int16Array', int(16, true)],
  ['Uint16Array', int(16, false)],
  ['Int32Array', int(32, true)],
  ['Uint32Array', int(32, false)],
  ['BigInt64Array', int(64, true)],
  ['BigUint64Array', int(64, false)],
  ['Float32Array', { kind: 'float', width: 32 }],
  ['Float64Array', { kind: 'float', width: 64 }],
]);

export function isBigType(type: ScalarType): boolean {
  return type.kind === 'int' && type.holder === 'bigint';
}

export function typeName(
  type: { kind: 'int'; width: number; signed: boolean } | { kind: 'float'; width: number },
): string {
  if (type.kind === 'float') return `f${type.width}`;
  if ([8, 16, 32, 64].includes(type.width)) return `${type.signed ? 'i' : 'u'}${type.width}`;
  return `${type.signed ? 'Int' : 'Uint'}<${type.width}>`;
}

/** The bytes that a value of so many bits takes in memory: a power of two. */
export function bytesFor(width: number): number {
  return 2 ** Math.max(0, Math.ceil(Math.log2(width / 8)));
}
