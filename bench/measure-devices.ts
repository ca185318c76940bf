// Regenerates data/devices: npx tsx bench/measure-devices.ts [DEVICE...]
import { writeFileSync } from 'node:fs';
import { sum } from '../src/support/collections.js';
import { packageFile } from '../src/support/package-files.js';
import { isIce40 } from '../src/synth/mapping.js';
import { synthesize } from '../src/synth/synthesize.js';
import { deviceNames, type DeviceName, type MuxEncoding, type Operator } from '../src/target/device.js';
import { deviceFromTables, readTables } from '../src/target/devices.js';
import { parts } from '../src/target/parts.js';
import type { Curve, DeviceTables, Surface } from '../src/target/tables.js';
import { nextpnrVersion } from '../src/tools/nextpnr.js';
import { yosysVersion } from '../src/tools/yosys.js';
import { measureCircuits, type Measurement } from './measure-devices-batch.js';
import * as circuits from './measure-devices-circuits.js';
import { datapaths, datapathVerilog, estimatedNs } from './measure-devices-datapaths.js';

const operatorWidths: Record<Operator, number[]> = {
  add: [1, 2, 4, 8, 16, 32, 64, 128],
  increment: [1, 4, 8, 16, 32, 64],
  bitwise: [1, 8, 32],
  equal: [1, 2, 4, 8, 16, 32, 64],
  'equal-constant': [2, 4, 8, 16, 32, 64],
  less: [1, 2, 4, 8, 16, 32, 64],
  select: [1, 8, 32, 64],
  shift: [2, 4, 8, 16, 32, 64],
  multiply: [1, 2, 4, 8, 12, 16, 24, 32],
};

/** Wide multipliers take longest to route, and the UP5K builds them from DSP blocks. */
function widthsOn(device: DeviceName): Record<Operator, number[]> {
  return device === 'ice40-up5k' ? { ...operatorWidths, multiply: [1, 2, 4, 8, 16] } : operatorWidths;
}

const muxInputsByWidth: [number, number[]][] = [
  [1, [2, 3, 4, 6, 8, 16, 32, 64]],
  [8, [2, 3, 4, 6, 8, 16, 32, 64]],
  [32, [2, 3, 4, 8, 16]],
];
const decodedStates = [4, 16, 64, 256, 1024];
const activeStates = [1, 2, 4, 8, 16, 32, 64, 128];
const loads = [1, 4, 16, 32, 64, 256];
const dspWidths = [8, 16, 24, 32];

const rounded = (ns: number): number => Math.round(Math.max(0, ns) * 1000) / 1000;

/** The nearest sequence that never falls, by least squares: this pools the noise of placement. */
function rising(values: number[]): number[] {
  const pools: { mean: number; count: number }[] = [];
  for (const value of values) {
    let pool = { mean: value, count: 1 };
    while (pools.length && pools[pools.length - 1].mean > pool.mean) {
      const { mean, count } = pools.pop()!;
      pool = {
        mean: (mean * count + pool.mean * pool.count) / (count + pool.count),
        count: count + pool.count,
      };
    }
    pools.push(pool);
  }
  return pools.flatMap(({ mean, count }) => Array<number>(count).fill(mean));
}

type Lookup = (circuit: circuits.Circuit) => Measurement;

function curve(sizes: number[], pointAt: (size: number) => [ns: number, luts: number]): Curve {
  const points = sizes.map(pointAt);
  const [ns, luts] = [0, 1].map((column) => rising(points.map((point) => point[column])));
  return sizes.map((size, at) => [size, rounded(ns[at]), Math.round(luts[at])]);
}

function tabulate(
  device: DeviceName,
  inLogic: Lookup,
  withDsps: Lookup,
): Omit<DeviceTables, 'tools' | 'crowding'> {
  const registerNs = inLogic(circuits.wire).outputNs;
  const added = (sizes: number[], circuit: (size: number) => circuits.Circuit, measure = inLogic): Curve =>
    curve(sizes, (size) => [measure(circuit(size)).outputNs - registerNs, measure(circuit(size)).luts]);
  const muxes = (encoding: MuxEncoding): Surface =>
    muxInputsByWidth.map(([size, inputs]) => ({
      size,
      curve: added(inputs, (n) => circuits.mux(encoding, n, size)),
    }));
  const operators = Object.entries(widthsOn(device)).map(([kind, widths]) => [
    kind,
    added(widths, (width) => circuits.operator(kind as Operator, width)),
  ]);
  const fanout = curve(loads, (n) => [inLogic(circuits.fanout(n)).outputNs, 0]);
  const { dsp, ram } = parts[device];
  const { depth, width } = ram.shapes.find((shape) => shape.width >= 16)!;
  const block = inLogic(circuits.ram(depth, width));
  return {
    timingSource: isIce40(device) ? 'place-and-route' : 'cell-delays',
    registerNs: rounded(registerNs),
    operators: Object.fromEntries(operators),
    muxes: { 'one-hot': muxes('one-hot'), binary: muxes('binary') },
    oneHotDecode: added(activeStates, circuits.oneHotDecode),
    binaryDecode: decodedStates.map((size) => ({
      size,
      curve: added(
        activeStates.filter((active) => active <= size / 2),
        (active) => circuits.binaryDecode(size, active),
      ),
    })),
    fanout: fanout.map(([size, ns]) => [size, rounded(ns - fanout[0][1]), 0]),
    enable: curve(loads, (n) => [inLogic(circuits.enable(n)).insideNs - registerNs, 0]),
    ram: { outputNs: rounded(block.outputNs - registerNs), inputNs: rounded(block.insideNs - registerNs) },
    dsp: dsp && {
      combinationalNs: rounded(withDsps(circuits.signedProduct(dsp.signed)).outputNs - registerNs),
      multiply: added(dspWidths, (size) => circuits.operator('multiply', size), withDsps),
    },
  };
}

/** The one factor that best turns sums of delays into the periods of whole datapaths. It prints how well it does. */
async function fitCrowding(device: DeviceName, tables: DeviceTables): Promise<number> {
  const model = deviceFromTables(device, tables);
  const rows = [];
  for (const shape of datapaths) {
    const verilog = datapathVerilog(shape);
    const { area, timing } = await synthesize({ verilog, top: 'datapath', device, withoutDsps: true });
    if (timing?.source !== tables.timingSource) throw new Error(`a test datapath does not fit ${device}`);
    rows.push({ shape, cells: area.cells, periodNs: timing.periodNs, sumNs: estimatedNs(shape, model) });
  }
  const crowding = rounded(Math.exp(sum(rows, (row) => Math.log(row.periodNs / row.sumNs)) / rows.length));
  console.table(
    rows.map(({ shape, cells, periodNs, sumNs }) => ({
      [device]: `${shape.width}-bit ${shape.chain.join(', ')}; ${shape.encoding} ${shape.operandInputs}, ${shape.registerInputs}`,
      cells,
      periodNs,
      estimateNs: rounded(sumNs * crowding),
      errorPercent: Math.round(100 * ((sumNs * crowding) / periodNs - 1)),
    })),
  );
  return crowding;
}

async function measureDevice(device: DeviceName): Promise<DeviceTables> {
  // A dry run finds the circuits that the tables need, so that they can be measured together.
  const [inLogic, withDsps] = [new Set<string>(), new Set<string>()];
  const noteIn =
    (wanted: Set<string>): Lookup =>
    (circuit) => {
      wanted.add(circuit);
      return { outputNs: 0, insideNs: 0, luts: 0 };
    };
  tabulate(device, noteIn(inLogic), noteIn(withDsps));
  const measure = async (wanted: Set<string>, withoutDsps: boolean): Promise<Lookup> => {
    const results = wanted.size ? await measureCircuits([...wanted], device, withoutDsps) : undefined;
    return (circuit) => results!.get(circuit)!;
  };
  const tables = tabulate(device, await measure(inLogic, true), await measure(withDsps, false));
  const tools = [await yosysVersion(), ...(isIce40(device) ? [await nextpnrVersion()] : [])];
  const alone = { tools: tools.map(({ name, version }) => `${name} ${version}`), crowding: 1, ...tables };
  if (device === 'ice40-hx8k') return { ...alone, crowding: await fitCrowding(device, alone) };
  // The UP5K has the HX8K's fabric, only slower. Cell delays have no wires to crowd.
  return device === 'ice40-up5k' ? { ...alone, crowding: readTables('ice40-hx8k').crowding } : alone;
}

/** JSON with each curve on one line. */
function format(tables: DeviceTables): string {
  const curves = /\[\s*\[[\d\s.,[\]]*\]/g;
  return `${JSON.stringify(tables, null, 2).replace(curves, (text) => text.replace(/\s/g, '').replaceAll(',', ', '))}\n`;
}

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !(deviceNames as readonly string[]).includes(name));
if (unknown) throw new Error(`${unknown} is not one of ${deviceNames.join(', ')}`);
for (const device of asked.length ? (asked as DeviceName[]) : deviceNames)
  writeFileSync(packageFile(`data/devices/${device}.json`), format(await measureDevice(device)));
