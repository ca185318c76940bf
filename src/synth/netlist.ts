import { textOf } from '../tools/yosys.js';

/** A net's number, or a constant: `0`, `1` or `x`. */
export type Bit = number | string;

export interface Cell {
  type: string;
  parameters: Record<string, string>;
  attributes: Record<string, string>;
  port_directions: Record<string, string>;
  connections: Record<string, Bit[]>;
}

/** A module as Yosys writes it in JSON. */
export interface Netlist {
  attributes: Record<string, string>;
  ports: Record<string, { direction: string; bits: Bit[] }>;
  cells: Record<string, Cell>;
  netnames: Record<string, { hide_name?: number; bits: Bit[]; attributes: Record<string, string> }>;
}

export const clockPort = 'ap_clk';

export function parseModules(json: string | Uint8Array): Record<string, Netlist> {
  return (JSON.parse(textOf(json)) as { modules: Record<string, Netlist> }).modules;
}

export function numericParameter(cell: Cell, name: string): number {
  return parseInt(cell.parameters[name] ?? '0', 2) || 0;
}

export function isFlipFlop(cell: Cell): boolean {
  return /^(SB_DFF|TRELLIS_FF$|FD[RSCP]E)/.test(cell.type);
}

export function netsOf(bits: Bit[] = []): number[] {
  return bits.filter((bit) => typeof bit === 'number');
}

/** The nets on a cell's ports of one direction, of those ports whose name matches. */
export function cellNets(cell: Cell, direction: 'input' | 'output', ports = /./): number[] {
  return Object.entries(cell.connections)
    .filter(([port]) => cell.port_directions[port] === direction && ports.test(port))
    .flatMap(([, bits]) => netsOf(bits));
}

/** The nets on the module's ports of one direction, without the clock. */
export function portNets(netlist: Netlist, direction: 'input' | 'output'): number[] {
  const ports = Object.entries(netlist.ports).filter(
    ([name, port]) => port.direction === direction && name !== clockPort,
  );
  return [...new Set(ports.flatMap(([, port]) => netsOf(port.bits)))];
}
