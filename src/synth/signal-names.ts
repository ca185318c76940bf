import { append, leastBy } from '../support/collections.js';
import { designFile } from './mapping.js';
import { cellNets, isFlipFlop, netsOf, type Cell, type Netlist } from './netlist.js';

export interface SignalName {
  /** Without a bit index. Inside a submodule, it begins with the instance names and dots. */
  net: string;
  /** The line that declares it. */
  verilogLine?: number;
}

interface Signal extends SignalName {
  width: number;
  isRegister: boolean;
}

const identifier = String.raw`(?:\\(\S+)\s|([A-Za-z_][\w$]*))`;
const assignedName = new RegExp(String.raw`${identifier}\s*(?:\[[^=]*\]\s*)?<?=(?!=)`);
const declaredNames = new RegExp(identifier, 'g');

function linesIn(attributes: Record<string, string>): number[] {
  return (attributes.src ?? '')
    .split('|')
    .filter((place) => place.startsWith(`${designFile}:`))
    .map((place) => parseInt(place.slice(designFile.length + 1)));
}

/** Recovers the design's own names for the nets and cells of its mapped netlist. */
export class SignalNames {
  private readonly lines: string[];
  private readonly byNet = new Map<number, Signal[]>();
  private readonly byName = new Map<string, Signal>();

  constructor(
    private readonly netlist: Netlist,
    verilog: string,
  ) {
    this.lines = ['', ...verilog.split('\n')];
    for (const [key, { bits, attributes, hide_name }] of Object.entries(netlist.netnames)) {
      if (hide_name) continue;
      const net = key.replace(/^\\/, '');
      // Yosys gives the wires that it makes the lines of the cells that they came from.
      const verilogLine = linesIn(attributes).find((line) =>
        this.lines[line]?.includes(net.split('.').at(-1)!),
      );
      if (!verilogLine) continue;
      const signal = {
        net,
        verilogLine,
        width: bits.length,
        isRegister: this.declaresRegister(verilogLine),
      };
      this.byName.set(net, signal);
      for (const bit of netsOf(bits)) append(this.byNet, bit, signal);
    }
  }

  ofPort(net: number, direction: 'input' | 'output'): SignalName {
    const ports = Object.entries(this.netlist.ports);
    const found = ports.find(([, port]) => port.direction === direction && port.bits.includes(net));
    const name = found?.[0].replace(/^\\/, '') ?? `(${direction})`;
    return { net: name, verilogLine: this.byName.get(name)?.verilogLine };
  }

  /** Of a net that logic drives. If it has lost its name, the driver's line may tell what is being computed. */
  ofLogic(net: number | undefined, driver: string | undefined): SignalName | undefined {
    const signal = this.best(net === undefined ? [] : [net]);
    return signal ?? (driver === undefined ? undefined : this.assignedBy(this.netlist.cells[driver]));
  }

  /** Of the register, memory or DSP block at one end of a path. */
  ofStorage(name: string): SignalName {
    const cell = this.netlist.cells[name];
    if (/RAM|DP16|DPR|PDP/.test(cell.type)) return this.declared(name.replace(/\.\d+\.\d+(\..*)?$/, ''));
    const outputs = this.best(cellNets(cell, 'output'));
    if (!isFlipFlop(cell)) return outputs ?? this.assignedBy(cell) ?? { net: `(${cell.type})` };
    const before = /^\\?([^$].*?)(\[\d+\])*\$_\w+$/.exec(name)?.[1];
    const register = before === undefined ? undefined : (this.byName.get(before) ?? this.declared(before));
    if (register?.verilogLine && this.declaresRegister(register.verilogLine)) return register;
    if (outputs?.isRegister) return outputs;
    return this.wordOfMemory(cell) ?? register ?? outputs ?? { net: '(flip-flop)' };
  }

  private declaresRegister(line: number): boolean {
    return /\breg\b/.test(this.lines[line].replace(/\/\/.*|\\\S+/g, ''));
  }

  /** Of the aliases of a net, a register's name is the truest, and then that of the widest and earliest wire. */
  private best(nets: number[]): Signal | undefined {
    const signals = nets.flatMap((net) => this.byNet.get(net) ?? []);
    const registers = signals.filter((signal) => signal.isRegister);
    return leastBy(
      registers.length ? registers : signals,
      (signal) => signal.verilogLine! / this.lines.length - signal.width,
    );
  }

  private assignedBy(cell: Cell): SignalName | undefined {
    for (const verilogLine of linesIn(cell.attributes)) {
      const match = assignedName.exec(this.lines[verilogLine] ?? '');
      if (match) return { net: match[1] ?? match[2], verilogLine };
    }
    return undefined;
  }

  /** Of a register or memory that is no longer a wire of the netlist. */
  private declared(net: string): SignalName {
    const line = this.lines.findIndex((text) => {
      const declaration = /\breg\b([^;]*)/.exec(text.replace(/\/\/.*/, ''))?.[1] ?? '';
      return [...declaration.matchAll(declaredNames)].some((match) =>
        `.${net}`.endsWith(`.${match[1] ?? match[2]}`),
      );
    });
    return { net, verilogLine: line > 0 ? line : undefined };
  }

  /** A small memory becomes flip-flops whose outputs are named as `memory[3]`. */
  private wordOfMemory(cell: Cell): SignalName | undefined {
    const [output] = cellNets(cell, 'output');
    const word = Object.entries(this.netlist.netnames).find(
      ([name, { bits }]) => /^[^$].*\[\d+\]$/.test(name) && bits.includes(output),
    );
    const memory = this.declared(word?.[0].replace(/\[\d+\]$/, '') ?? '');
    return memory.verilogLine ? memory : undefined;
  }
}
