import type { Builder } from '../../ir/builder.js';
import {
  constant,
  POINTER_WIDTH,
  TRUE,
  type DataObject,
  type Memory,
  type Program,
  type Value,
} from '../../ir/program.js';
import { UNSIZED_BYTES } from '../../ir/signature.js';
import { isPowerOfTwo } from '../../support/bits.js';
import { range } from '../../support/collections.js';
import { rebuild } from '../rebuild.js';
import { layOut, type Bank, type Layout } from './layout.js';
import { PointsTo } from './points-to.js';
import { expandTransfers } from './transfers.js';

/** The `immediate` of a write whose guard fails only past the end of its array, where no later read looks. */
export const FENCED = 1;

/** Part of an access that lies within one word. */
interface Piece {
  index: Value;
  /** The byte of the word at which it starts. */
  lane: Value;
  /** The byte of the access at which it starts. */
  start: number;
  bytes: number;
}

function piecesOf(b: Builder, bank: Bank, pointer: Value, bytes: number, alignment: number): Piece[] {
  const { wordBytes, addressBits } = bank;
  const size = Math.min(alignment, wordBytes & -wordBytes, bytes & -bytes);
  const laneBits = Math.log2(size);
  return range(bytes / size).map((count) => {
    const start = count * size;
    if (size === wordBytes && bank.memory.depth === 1)
      return { index: constant(1, 0), lane: constant(1, 0), start, bytes: size };
    // Counted in pieces, and one bit wider than needed so that no slice is empty.
    const inBank = b.resize(b.slice(pointer, laneBits, addressBits - laneBits), addressBits - laneBits + 1);
    const place = b.add(inBank, constant(inBank.width, count));
    const perWord = constant(place.width, wordBytes / size);
    if (!isPowerOfTwo(perWord.bits)) {
      return {
        index: b.binary('udiv', place, perWord),
        lane: b.binary('urem', place, perWord),
        start,
        bytes: size,
      };
    }
    const lane = b.and(place, constant(place.width, perWord.bits - 1n));
    return { index: b.shift('lshr', place, Math.log2(wordBytes / size)), lane, start, bytes: size };
  });
}

function lanesOf(b: Builder, word: Value, bank: Bank, bytes: number): Value[] {
  const whole = b.resize(word, bank.wordBytes * 8);
  return range(bank.wordBytes / bytes).map((lane) => b.slice(whole, lane * bytes * 8, bytes * 8));
}

function load(b: Builder, bank: Bank, pieces: Piece[], guard: Value): Value {
  const parts = pieces.map(({ index, lane, bytes }) =>
    b.choose(lane, lanesOf(b, b.read(bank.memory, index, guard), bank, bytes)),
  );
  return b.concat(...parts.reverse());
}

function store(b: Builder, bank: Bank, pieces: Piece[], guard: Value, value: Value): void {
  const { memory } = bank;
  for (const { index, lane, start, bytes } of memory.lifetime === 'constant' ? [] : pieces) {
    let word = b.slice(value, start * 8, bytes * 8);
    if (bytes < bank.wordBytes) {
      // Only an argument's word can be wider than a store, and its port has no byte enables.
      const kept = lanesOf(b, b.read(memory, index, guard), bank, bytes);
      word = b.concat(
        ...kept.map((old, at) => b.select(b.eq(lane, constant(lane.width, at)), word, old)).reverse(),
      );
    }
    b.write(memory, b.resize(word, memory.width), index, guard);
  }
}

function lowerAccess(b: Builder, access: Value, args: Value[], pointsTo: PointsTo, layout: Layout): Value {
  const [guard, pointer, stored] = args;
  const bytes = (access.width || stored.width) / 8;
  const alignment = pointsTo.alignmentAt(access, access.args[1]);
  const banks = [
    ...new Set([...pointsTo.of(access.args[1])].map((object) => layout.bankOf.get(object)!)),
  ].filter((bank) => bank.memory.depth * bank.wordBytes >= bytes);
  let loaded: Value | undefined;
  for (const bank of banks) {
    const lowest = Math.max(4, bank.addressBits);
    const upper = b.slice(pointer, lowest, layout.pointerBits - lowest);
    // A store past the end of a caller's array must not wrap round to its start.
    const isFenced =
      stored &&
      bank.memory.lifetime === 'argument' &&
      bank.memory.depth > 1 &&
      bank.objects[0].size !== UNSIZED_BYTES;
    const hit =
      banks.length === 1 && !isFenced ? TRUE : b.eq(upper, constant(upper.width, bank.base / 2 ** lowest));
    const pieces = piecesOf(b, bank, pointer, bytes, alignment);
    if (stored) {
      store(b, bank, pieces, b.and(guard, hit), stored);
      if (isFenced && banks.length === 1 && guard === TRUE) b.block.body.at(-1)!.immediate = FENCED;
    } else {
      const value = load(b, bank, pieces, b.and(guard, hit));
      loaded = loaded ? b.select(hit, value, loaded) : value;
    }
  }
  return loaded ?? constant(access.width, 0);
}

/** Replaces objects and byte addresses by memories and word indices. It returns the objects behind each memory. */
export function lowerMemory(program: Program): Map<Memory, DataObject[]> {
  const beforeExpansion = new PointsTo(program);
  const layout = layOut(program, beforeExpansion);
  for (const func of program.functions) expandTransfers(func, beforeExpansion, layout);
  const pointsTo = new PointsTo(program);
  for (const func of program.functions) {
    rebuild(func, {
      value(b, old, args) {
        if (old.op === 'address') return constant(POINTER_WIDTH, layout.addressOf.get(old.object!)!);
        if (old.op === 'load' || old.op === 'store') return lowerAccess(b, old, args, pointsTo, layout);
        return old.op === 'offset' ? b.add(args[0], args[1]) : undefined;
      },
    });
  }
  return new Map([...layout.bankOf.values()].map((bank) => [bank.memory, bank.objects]));
}
