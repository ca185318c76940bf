import { readFileSync } from 'node:fs';
import { entry } from '../support/collections.js';
import { packageFile } from '../support/package-files.js';
import type { Cost, Device, DeviceName, MuxEncoding, Operator } from './device.js';
import { parts } from './parts.js';
import { across, costOnCurve, linear, logarithmic, type Curve, type DeviceTables } from './tables.js';

const chains = new Set<Operator>(['add', 'increment', 'less', 'multiply']);
const free: Cost = { ns: 0, luts: 0 };

export function deviceFromTables(name: DeviceName, tables: DeviceTables): Device {
  const { lutInputs, capacity, dsp, ram } = parts[name];
  const { crowding } = tables;
  const inDesign = ({ ns, luts }: Cost): Cost => ({
    ns: ns * crowding,
    luts: luts && Math.ceil(luts - 1e-6),
  });
  const fanoutNs = (loads: number): number => costOnCurve(tables.fanout, loads, logarithmic).ns;

  const mux = (encoding: MuxEncoding, inputs: number, width: number): Cost => {
    if (inputs < 2) return free;
    const byWidth = across(tables.muxes[encoding], (curve) => costOnCurve(curve, inputs, logarithmic));
    const [widest, ns, luts] = byWidth[byWidth.length - 1];
    if (width <= widest) return costOnCurve(byWidth, width, logarithmic);
    // More bits only load the selects further.
    return { ns: ns + fanoutNs(width) - fanoutNs(widest), luts: (luts * width) / widest };
  };

  const decode = (encoding: MuxEncoding, states: number, active: number): Cost => {
    if (active < 1 || states < 2) return free;
    if (encoding === 'one-hot') return costOnCurve(tables.oneHotDecode, active, logarithmic);
    // Each row ends at half of its states, which is the hardest case: beyond it the complement is decoded.
    const onRow = (curve: Curve): Cost =>
      costOnCurve(curve, Math.min(active, curve[curve.length - 1][0]), logarithmic);
    const byStates = across(tables.binaryDecode, onRow);
    const [most, ns, luts] = byStates[byStates.length - 1];
    if (states <= most) return costOnCurve(byStates, states, logarithmic);
    const moreBits = Math.log2(states) / Math.log2(most);
    return { ns: ns * moreBits, luts: luts * moreBits };
  };

  const measuredDsp = tables.dsp;
  return {
    name,
    timingSource: tables.timingSource,
    lutInputs,
    capacity,
    dsp: dsp &&
      measuredDsp && {
        ...dsp,
        combinationalNs: measuredDsp.combinationalNs,
        multiply: (width) => inDesign(costOnCurve(measuredDsp.multiply, width, linear)),
      },
    ram: { ...ram, ...tables.ram },
    registerNs: tables.registerNs * crowding,
    operator: (kind, width) =>
      inDesign(costOnCurve(tables.operators[kind], width, chains.has(kind) ? linear : logarithmic)),
    mux: (encoding, inputs, width) => inDesign(mux(encoding, inputs, width)),
    decode: (encoding, states, active) => inDesign(decode(encoding, states, active)),
    fanoutNs: (loads) => fanoutNs(loads) * crowding,
    enableNs: (loads) => costOnCurve(tables.enable, loads, logarithmic).ns * crowding,
  };
}

export function readTables(name: DeviceName): DeviceTables {
  return JSON.parse(readFileSync(packageFile(`data/devices/${name}.json`), 'utf8')) as DeviceTables;
}

const loaded = new Map<DeviceName, Device>();

export function loadDevice(name: DeviceName): Device {
  return entry(loaded, name, () => deviceFromTables(name, readTables(name)));
}
