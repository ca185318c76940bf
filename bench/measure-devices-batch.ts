import { greatest, sum } from '../src/support/collections.js';
import { areaOf } from '../src/synth/area.js';
import { cellDelayGraph, flipFlopDelays, loadCellLibrary } from '../src/synth/cell-delays.js';
import { isIce40, mapDesign } from '../src/synth/mapping.js';
import { clockPort, portNets, type Bit, type Netlist } from '../src/synth/netlist.js';
import { cellNumber, placeAndRoute } from '../src/synth/place-and-route.js';
import { makeCell, wrapInRegisters } from '../src/synth/wrapper.js';
import type { DeviceName } from '../src/target/device.js';
import type { Circuit } from './measure-devices-circuits.js';

/** The periods of a circuit between registers. */
export interface Measurement {
  /** Of the paths that end at its outputs. */
  outputNs: number;
  /** Of those that end in its own registers or RAMs. */
  insideNs: number;
  luts: number;
}

interface Subject extends Measurement {
  circuit: Circuit;
  netlist: Netlist;
}

/** About the size of a real design, so that wires compete as they do there. */
const cellsInBatch = 2200;

/** One Yosys run maps each circuit as a module of its own, so that none is slowed to save area beside a slower one. */
async function mapCircuits(
  circuits: Circuit[],
  device: DeviceName,
  withoutDsps: boolean,
): Promise<Subject[]> {
  const verilog = [
    ...circuits.map((circuit, at) => `(* keep_hierarchy *) module m${at} ${circuit}\nendmodule`),
    'module all;',
    ...circuits.map((_, at) => `  (* keep *) m${at} u${at} ();`),
    'endmodule',
  ].join('\n');
  const { modules, timingLog } = await mapDesign({ verilog, top: 'all', device, withoutDsps });
  const library = await loadCellLibrary(device);
  const { launchNs, setupNs } = flipFlopDelays(library);
  // Yosys's analysis of a whole design counts the clock's buffer.
  const clockNs = library.get('BUFG')?.[0].ns ?? 0;
  return circuits.map((circuit, at) => {
    const netlist = modules[`m${at}`];
    const ends = cellDelayGraph(netlist, library).endpoints();
    // Only Yosys's own analysis knows how a DSP48's delays depend on its parameters.
    const analysed = new RegExp(`Latest arrival time in 'm${at}' is (\\d+)`).exec(timingLog ?? '');
    const outputNs =
      analysed && !netlist.ports[clockPort]
        ? launchNs + Number(analysed[1]) / 1000 + setupNs
        : greatest(ends, (end) => (end.cell ? 0 : end.ns));
    const insideNs = greatest(ends, (end) => (end.cell ? end.ns : 0));
    const { luts } = areaOf(netlist);
    return { circuit, netlist, outputNs: clockNs + outputNs, insideNs: clockNs + insideNs, luts };
  });
}

/** The circuits side by side in one netlist. The name of each cell begins with its circuit's number. */
function merge(subjects: Subject[]): Netlist {
  const clock = 2;
  let lastNet = clock;
  const [inputs, outputs]: Bit[][] = [[], []];
  const cells: Netlist['cells'] = {};
  subjects.forEach(({ netlist }, at) => {
    const nets = new Map<Bit, number>(netlist.ports[clockPort]?.bits.map((bit) => [bit, clock]));
    const renumber = (bit: Bit): Bit => {
      if (typeof bit === 'number' && !nets.has(bit)) nets.set(bit, ++lastNet);
      return nets.get(bit) ?? bit;
    };
    Object.values(netlist.cells).forEach((cell, index) => {
      const connections = Object.entries(cell.connections).map(([port, bits]) => [port, bits.map(renumber)]);
      cells[`${at} inside ${index}`] = { ...cell, connections: Object.fromEntries(connections) };
    });
    inputs.push(...portNets(netlist, 'input').map(renumber));
    // The buffer keeps the last LUT from sharing a cell with the flip-flop, so that the wire that leaves it counts.
    for (const net of portNets(netlist, 'output')) {
      const pins = { I0: '0', I1: '0', I2: renumber(net), I3: '0' };
      cells[`${at} output ${net}`] = makeCell('SB_LUT4', pins, ['O', ++lastNet], {
        LUT_INIT: '1111000011110000',
      });
      outputs.push(lastNet);
    }
  });
  const ports = {
    [clockPort]: { direction: 'input', bits: [clock] },
    inputs: { direction: 'input', bits: inputs },
    outputs: { direction: 'output', bits: outputs },
  };
  return { attributes: {}, ports, cells, netnames: {} };
}

async function placeBatch(batch: Subject[], device: DeviceName): Promise<void> {
  const design = wrapInRegisters(merge(batch));
  console.error(`${device}: placing ${batch.length} circuits, ${design.cells.length} cells`);
  const placement = await placeAndRoute(design, { device });
  if ('failure' in placement) throw new Error(placement.failure);
  for (const subject of batch) subject.outputNs = subject.insideNs = 0;
  for (const { cell, ns } of placement.graph.endpoints()) {
    const [at, place] = design.cells[cellNumber(cell!) ?? -1]?.name?.split(' ') ?? [];
    const key = place === 'output' ? 'outputNs' : 'insideNs';
    if (place) batch[Number(at)][key] = Math.max(batch[Number(at)][key], ns);
  }
}

/** Circuits of like delay share a run, since the placer takes care only of the paths that are nearly the longest. */
function intoBatches(subjects: Subject[]): Subject[][] {
  const delay = (subject: Subject): number => Math.max(subject.outputNs, subject.insideNs);
  const size = ({ netlist, luts }: Subject): number =>
    luts + areaOf(netlist).ffs + sum(Object.values(netlist.ports), (port) => port.bits.length);
  const batches: Subject[][] = [];
  for (const subject of subjects.toSorted((a, b) => delay(a) - delay(b))) {
    const batch = batches.at(-1);
    const joins =
      batch && sum([...batch, subject], size) <= cellsInBatch && delay(subject) <= 1.6 * delay(batch[0]);
    if (joins) batch.push(subject);
    else batches.push([subject]);
  }
  return batches;
}

export async function measureCircuits(
  circuits: Circuit[],
  device: DeviceName,
  withoutDsps: boolean,
): Promise<Map<Circuit, Measurement>> {
  console.error(`${device}: mapping ${circuits.length} circuits`);
  const subjects = await mapCircuits(circuits, device, withoutDsps);
  if (isIce40(device))
    for (const batch of withoutDsps ? intoBatches(subjects) : subjects.map((subject) => [subject]))
      await placeBatch(batch, device);
  return new Map(subjects.map((subject) => [subject.circuit, subject]));
}
