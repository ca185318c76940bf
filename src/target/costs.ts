import { significantBits } from '../ir/extension.js';
import { isFree, sourcesOf } from '../ir/liveness.js';
import { isShift } from '../ir/operations.js';
import { isConstant, type Value } from '../ir/program.js';
import { indexWidth } from '../support/bits.js';
import type { Cost, Device } from './device.js';

/** What a DSP block or a block RAM counts for where areas must be compared. */
export const LUTS_PER_DSP = 120;

const FREE: Cost = { ns: 0, luts: 0 };

/** One LUT with the wire after it. */
export function lutNs(device: Device): number {
  return device.operator('bitwise', 1).ns;
}

/** The depth of a tree of LUTs over so many inputs. */
export function lutLevels(device: Device, inputs: number): number {
  return inputs <= 1 ? 0 : Math.ceil(Math.log(inputs) / Math.log(device.lutInputs) - 1e-9);
}

/** Whether a product is smaller and quicker in logic than in a DSP block. */
export function isTinyProduct({ args }: Value): boolean {
  return significantBits(args[0]).width * significantBits(args[1]).width <= 25;
}

/** How many DSP blocks a product takes, leaving out those whose bits are all cut off. */
export function dspsOf(device: Device, { args, width }: Value): number {
  if (!device.dsp) return 0;
  const [wide, narrow] = args.map(significantBits).sort((a, b) => b.width - a.width);
  const tiles = ({ width: bits, signed }: typeof wide, side: 0 | 1): number =>
    Math.max(
      1,
      Math.ceil(
        (bits - (signed ? device.dsp!.signed[side] - device.dsp!.unsigned[side] : 0)) /
          device.dsp!.unsigned[side],
      ),
    );
  let count = 0;
  for (let row = 0; row < tiles(wide, 0); row++) {
    for (let column = 0; column < tiles(narrow, 1); column++)
      count += Number((row + column) * device.dsp.unsigned[1] < width);
  }
  return count;
}

/** Gates with few inputs share a LUT with their neighbours, so each is charged its part of one. */
function gate(device: Device, whole: Cost, inputs: number): Cost {
  const part = Math.min(1, inputs / (device.lutInputs - 0.5));
  return { ns: whole.ns * part, luts: whole.luts * part };
}

/** The delay and size of an operation that is built as plain logic, or as DSP blocks if it is a product. */
export function costOf(device: Device, value: Value): Cost {
  const { op, args, width } = value;
  if (isFree(value)) return FREE;
  const hasConstant = args.some(isConstant);
  if (isShift(op)) {
    const part = Math.min(1, args[1].width / indexWidth(width));
    const { ns, luts } = device.operator('shift', width);
    return {
      ns: Math.max(ns * part, device.operator('select', width).ns),
      luts: luts * part * (hasConstant ? 0.4 : 1),
    };
  }
  switch (op) {
    case 'add':
    case 'sub':
      return device.operator(hasConstant ? 'increment' : 'add', width);
    case 'eq':
      return device.operator(hasConstant ? 'equal-constant' : 'equal', args[0].width);
    case 'ult':
    case 'slt':
      return device.operator('less', args[0].width);
    case 'mul': {
      const widest = Math.max(...args.map((arg) => significantBits(arg).width));
      if (!device.dsp) return device.operator('multiply', widest);
      return dspsOf(device, value) > 1
        ? device.dsp.multiply(Math.max(widest, device.dsp.unsigned[1] + 1))
        : { ns: device.dsp.combinationalNs, luts: 0 };
    }
    case 'select': {
      const whole = device.operator('select', width);
      return gate(device, whole, hasConstant ? 2 : 3.5);
    }
    default:
      return gate(device, device.operator('bitwise', width), hasConstant || op === 'not' ? 1 : 2);
  }
}

export function isFedByProduct({ args }: Value): boolean {
  return args.some((arg) => [...sourcesOf(arg)].some(({ op }) => op === 'mul'));
}

function isCarryChain({ op }: Value): boolean {
  return op === 'add' || op === 'sub' || op === 'ult' || op === 'slt';
}

/** The position at which all of `source` stands in a piece of wiring, if it does so once. */
function placeIn(wiring: Value, source: Value): number | undefined {
  if (wiring === source) return 0;
  if (wiring.op === 'sext') return placeIn(wiring.args[0], source);
  if (wiring.op === 'slice') return wiring.args[0] === source ? -wiring.immediate : undefined;
  if (wiring.op !== 'concat') return undefined;
  const index = wiring.args.findIndex((part) => sourcesOf(part).has(source));
  const inner = index < 0 ? undefined : placeIn(wiring.args[index], source);
  const isAlone = !wiring.args.some((part, other) => other !== index && sourcesOf(part).has(source));
  return inner === undefined || !isAlone
    ? undefined
    : inner + wiring.args.slice(index + 1).reduce((bits, part) => bits + part.width, 0);
}

/** One carry chain can start on the low bits of another while its high bits still ripple: the time that saves. */
export function overlapNs(device: Device, first: Value, second: Value, leaf: Value = first): number {
  const endsInAdder = first.op === 'add' || first.op === 'sub' || (first.op === 'mul' && !device.dsp);
  if (!endsInAdder || !isCarryChain(second)) return 0;
  // Synthesis puts the adder after a product into its DSP block, where no carry can leave early.
  if (device.dsp && [first, second].some(isFedByProduct)) return 0;
  const places = second.args.filter((arg) => sourcesOf(arg).has(leaf)).map((arg) => placeIn(arg, leaf));
  if (places.length !== 1 || places[0] === undefined) return 0;
  // The last adder of a multiplier spans about two thirds of the product.
  const rippling = first.op === 'mul' ? Math.round((first.width * 2) / 3) : first.width;
  const together = Math.min(
    rippling + Math.min(0, places[0]),
    second.args[0].width + Math.max(0, -places[0]),
  );
  return together > 4
    ? device.operator('add', Math.min(together, second.args[0].width)).ns - device.operator('add', 4).ns
    : 0;
}

/**
 * The period to expect of a path whose parts add up to so much. Each part is measured by its slowest bit, and a long
 * path seldom takes the slowest bit of each. Schedules keep to the plain sum, so this is their margin.
 */
export function expectedNs(device: Device, summedNs: number): number {
  const shortPathNs = 5 * device.registerNs;
  return device.timingSource === 'place-and-route'
    ? summedNs - 0.18 * Math.max(0, summedNs - shortPathNs)
    : summedNs;
}
