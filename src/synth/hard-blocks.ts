import { cellNets, netsOf, numericParameter, type Cell } from './netlist.js';
import type { Point, TimingGraph } from './timing-graph.js';

// Delays for the cells that Yosys and nextpnr leave untimed: the worst-case figures of Project IceStorm
// (icefuzz/timings_up5k.txt) and Project Trellis (ECP5/timing/speed_6).
const mac16 = {
  multiplyNs: 9.05,
  multiplyAddNs: 10.84,
  addNs: 5.14,
  multiplyAddSetupNs: 6.5,
  clockToOutputNs: 2.01,
};
export const ecp5 = {
  clockToOutputNs: 0.525,
  resetSetupNs: 0.424,
  multiplyNs: 3.927,
  ramOutputNs: 5.83,
  ramSetupNs: 0.251,
  lutRamReadNs: 0.236,
  lutRamClockToOutputNs: 0.929,
  lutRamWriteSetupNs: 0.392,
};

/** The timing points of one port of a cell. */
type Pins = (port: string) => Point[];

/** The UP5K's DSP block, with the registers that its parameters turn on. nextpnr takes all of them to be on. */
export function addMac16(graph: TimingGraph, name: string, cell: Cell, pins: Pins): void {
  const on = (parameter: string): boolean => numericParameter(cell, parameter) > 0;
  const inside = (part: string): string => `${name}/${part}`;
  const stage = (from: Point[], to: Point, ns: number, registered: boolean, launchNs = 0): void => {
    for (const point of from) {
      if (registered) graph.capture(point, name, ns);
      else graph.arc(point, to, ns);
    }
    if (registered) graph.launch(to, launchNs);
  };
  for (const port of 'ABCD') stage(pins(port), inside(port), 0, on(`${port}_REG`));

  // A register at the output takes less time to reach than the output itself.
  const multiplyToRegisterNs = mac16.multiplyAddSetupNs;
  const productHeld = ['PIPELINE_16x16_MULT_REG1', 'PIPELINE_16x16_MULT_REG2'].some(on);
  const outputSelect = numericParameter(cell, 'BOTOUTPUT_SELECT');
  const [adds, sumHeld] = [outputSelect < 2, outputSelect === 1];
  const operands = [inside('A'), inside('B')];
  const throughNs = adds ? mac16.multiplyAddNs : mac16.multiplyNs;
  const out = inside('O');
  if (productHeld) {
    stage(operands, inside('product'), multiplyToRegisterNs, true, mac16.clockToOutputNs);
    stage([inside('product')], out, adds ? mac16.addNs : 0, sumHeld, mac16.clockToOutputNs);
  } else stage(operands, out, sumHeld ? multiplyToRegisterNs : throughNs, sumHeld, mac16.clockToOutputNs);
  if (adds) stage([inside('C'), inside('D')], out, mac16.addNs, sumHeld, mac16.clockToOutputNs);
  for (const point of pins('O')) graph.arc(out, point, 0);
  for (const port of Object.keys(cell.connections))
    if (/HOLD|RST|LOAD|^CE$/.test(port)) for (const point of pins(port)) graph.capture(point, name, 0);
}

function through(graph: TimingGraph, name: string, from: Point[], to: Point[], ns: number): void {
  for (const point of from) graph.arc(point, `${name}/inside`, ns);
  for (const point of to) graph.arc(`${name}/inside`, point, 0);
}

/** Adds a cell's delays, if it is one for which Yosys's library has none, and says whether it is. */
export function addUntimedCell(graph: TimingGraph, name: string, cell: Cell): boolean {
  const outputs = cellNets(cell, 'output');
  const launch = (ns: number): void => outputs.forEach((net) => graph.launch(net, ns));
  const capture = (ports: RegExp, ns: number): void =>
    cellNets(cell, 'input', ports).forEach((net) => graph.capture(net, name, ns));
  switch (cell.type) {
    case 'SB_MAC16':
      addMac16(graph, name, cell, (port) => netsOf(cell.connections[port]));
      return true;
    case 'TRELLIS_FF':
      launch(ecp5.clockToOutputNs);
      capture(/^(DI|CE)$/, 0);
      capture(/^LSR$/, ecp5.resetSetupNs);
      return true;
    case 'MULT18X18D':
      // Yosys uses none of its registers.
      through(graph, name, cellNets(cell, 'input'), outputs, ecp5.multiplyNs);
      return true;
    case 'DP16KD':
    case 'PDPW16KD':
      launch(ecp5.ramOutputNs);
      capture(/^(?!CLK)/, ecp5.ramSetupNs);
      return true;
    case 'TRELLIS_DPR16X4':
      launch(ecp5.lutRamClockToOutputNs);
      through(graph, name, cellNets(cell, 'input', /^RAD$/), outputs, ecp5.lutRamReadNs);
      capture(/^(DI|WAD)$/, 0);
      capture(/^WRE$/, ecp5.lutRamWriteSetupNs);
      return true;
    default:
      return false;
  }
}
