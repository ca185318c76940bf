import type { Cost, MuxEncoding, Operator } from './device.js';

/** Measured points, in rising order of size, and with no fall in delay or LUTs. */
export type Curve = [size: number, ns: number, luts: number][];

/** A curve for each of some values of a second size, in rising order. */
export type Surface = { size: number; curve: Curve }[];

/** The content of `data/devices/NAME.json`. */
export interface DeviceTables {
  tools: string[];
  timingSource: 'place-and-route' | 'cell-delays';
  /** The period of whole datapaths over the sum of their parts' delays, which are measured one by one. */
  crowding: number;
  registerNs: number;
  /** By width. */
  operators: Record<Operator, Curve>;
  /** For each width, by inputs. */
  muxes: Record<MuxEncoding, Surface>;
  /** By active states. */
  oneHotDecode: Curve;
  /** For each number of states, by active states. */
  binaryDecode: Surface;
  /** By loads. */
  fanout: Curve;
  enable: Curve;
  ram: { outputNs: number; inputNs: number };
  /** `multiply` is by width. */
  dsp?: { combinationalNs: number; multiply: Curve };
}

/** How delay grows with size: as a carry chain's does, or as a tree's. */
export type Growth = (size: number) => number;
export const linear: Growth = (size) => size;
export const logarithmic: Growth = Math.log2;

function along(x: number, x0: number, y0: number, x1: number, y1: number): number {
  return y0 + ((y1 - y0) * (x - x0)) / (x1 - x0);
}

/** The cost at any size. Beyond the last point, delay and LUTs go on as they did over the last factor of four. */
export function costOnCurve(curve: Curve, size: number, growth: Growth): Cost {
  const last = curve[curve.length - 1];
  if (size <= curve[0][0] || curve.length === 1) return { ns: curve[0][1], luts: curve[0][2] };
  const above = curve.findIndex(([at]) => at >= size);
  const [[x0, ns0, luts0], [x1, ns1, luts1]] =
    above > 0
      ? [curve[above - 1], curve[above]]
      : [curve.findLast(([at]) => at <= last[0] / 4) ?? curve[0], last];
  const { log, exp } = Math;
  return {
    ns: along(growth(size), growth(x0), ns0, growth(x1), ns1),
    // LUTs follow a power of the size: the first for an adder, the second for a multiplier.
    luts: luts0
      ? exp(along(log(size), log(x0), log(luts0), log(x1), log(luts1)))
      : along(size, x0, luts0, x1, luts1),
  };
}

/** The curve across a surface, given the cost on each of its rows. Rows are kept from crossing. */
export function across(surface: Surface, costOn: (curve: Curve) => Cost): Curve {
  let [ns, luts] = [0, 0];
  return surface.map(({ size, curve }) => {
    const cost = costOn(curve);
    [ns, luts] = [Math.max(ns, cost.ns), Math.max(luts, cost.luts)];
    return [size, ns, luts];
  });
}
