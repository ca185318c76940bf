import { entry, greatest } from '../support/collections.js';
import type { Random } from '../support/random.js';
import type { Annealable } from './anneal.js';
import type { Deadline } from './deadline-method.js';
import { canJoin } from './plan.js';
import { adjacency, type Module, type Schedule } from './problem.js';

/** The paper's weights for the elliptic filter. Steps weigh little, because the deadline already bounds them. */
const PRICE = { unit: 10, register: 2, bus: 2, multiplexer: 2, step: 1 };
/** Of a unit's price: what is saved when its last operations leave, which draws a nearly idle unit empty. */
const IDLE_PART = 1;
/** For each unit over a limit, as a multiple of its price. */
const EXCESS = 4;
/** One move in this many is an exchange. */
const EXCHANGE_ODDS = 5;

interface Column {
  id: number;
  /** By step. */
  holders: (number[] | undefined)[];
  uses: number;
}

type Place = [index: number, step: number, instance: number];

/** Operations on a grid of steps and instances, and the cost of the datapath that this implies. */
export class DatapathGrid implements Annealable {
  /** The best placement that was kept. */
  best?: Pick<Schedule, 'start' | 'instance'>;
  private bestUnits = Infinity;
  private readonly start: number[];
  private readonly instance: number[];
  private readonly columns = new Map<Module, Column[]>();
  private readonly operands: number[][];
  private readonly readers: { to: number; port: number }[][];
  /** By step: the values held, the transfers, and the operations that finish. */
  private readonly held: Int32Array;
  private readonly transfers: Int32Array;
  private readonly finishing: Int32Array;
  /** By port of a unit: how often each source is wired to it. */
  private readonly wires = new Map<number, Map<number, number>>();
  private multiplexers = 0;
  private columnCount = 0;
  private readonly movable: number[];
  private readonly unitPrices: Map<Module, number>;

  constructor(
    private readonly deadline: Deadline,
    start: number[],
  ) {
    const { run, steps, prices, frames } = deadline;
    const { into } = adjacency(run.precedence.problem);
    this.operands = into.map((edges) => edges.filter((edge) => edge.carriesValue).map(({ from }) => from));
    this.readers = into.map(() => []);
    this.operands.forEach((all, to) => all.forEach((from, port) => this.readers[from].push({ to, port })));
    [this.held, this.transfers, this.finishing] = [0, 0, 0].map(() => new Int32Array(steps + 1));
    const cheapest = Math.min(...prices.values());
    this.unitPrices = new Map(
      [...prices].map(([module, price]) => [module, PRICE.unit * Math.sqrt(price / cheapest)]),
    );
    this.movable = [...start.keys()].filter(
      (index) => frames.mobility(index) > 0 || prices.has(deadline.moduleOf(index)),
    );
    this.start = [...start];
    this.instance = start.map(() => 0);
    for (const index of [...start.keys()].sort((a, b) => start[a] - start[b])) {
      this.instance[index] = this.freeInstances(index, start[index])[0];
      this.occupy(index, 1);
    }
    for (const index of start.keys()) {
      this.hold(index, 1);
      this.operands[index].forEach((from, port) => this.wire(from, index, port, 1));
    }
  }

  get size(): number {
    return this.movable.length;
  }

  private columnOf(index: number, instance = this.instance[index]): Column | undefined {
    const module = this.deadline.moduleOf(index);
    if (!this.unitPrices.has(module)) return undefined;
    const columns = entry(this.columns, module, () => []);
    return (columns[instance] ??= { id: this.columnCount++, holders: [], uses: 0 });
  }

  private fits(index: number, step: number, { holders }: Column): boolean {
    for (let at = step; at < step + this.deadline.moduleOf(index).interval; at++) {
      const others = holders[at]?.filter((other) => other !== index);
      if (
        others?.length &&
        (this.start[others[0]] !== step || !canJoin(this.deadline.run.problem, index, others))
      )
        return false;
    }
    return true;
  }

  /** The instances in use on which it could start, or else one that is not in use. */
  private freeInstances(index: number, step: number): number[] {
    const columns = this.columns.get(this.deadline.moduleOf(index)) ?? [];
    const free = [...columns.keys()].filter(
      (at) => columns[at].uses > 0 && this.fits(index, step, columns[at]),
    );
    const idle = columns.findIndex(({ uses }) => uses === 0);
    return free.length > 0 ? free : [idle < 0 ? columns.length : idle];
  }

  private occupy(index: number, sign: 1 | -1): void {
    const [step, { latency, interval }] = [this.start[index], this.deadline.moduleOf(index)];
    this.finishing[step + latency] += sign;
    const column = this.columnOf(index);
    if (!column) return;
    column.uses += sign;
    for (let at = step; at < step + interval; at++) {
      const holders = column.holders[at] ?? [];
      column.holders[at] = sign > 0 ? [...holders, index] : holders.filter((other) => other !== index);
    }
    // Two operands come over the buses in its first step, and the result goes over one in its last.
    this.transfers[step] += 2 * sign;
    this.transfers[step + Math.max(0, latency - 1)] += sign;
  }

  /** A result is in a register until its last reader starts, or to the end if it is an output. */
  private hold(index: number, sign: 1 | -1): void {
    const { latency } = this.deadline.moduleOf(index);
    const readers = this.readers[index];
    const end = readers.length > 0 ? greatest(readers, ({ to }) => this.start[to]) : this.deadline.steps;
    for (let step = this.start[index] + Math.max(1, latency); step <= end; step++) this.held[step] += sign;
  }

  /** Each source of a port but the first costs a two-way multiplexer. */
  private wire(from: number, to: number, port: number, sign: 1 | -1): void {
    const target = this.columnOf(to);
    if (!target) return;
    const sources = entry(this.wires, 2 * target.id + (port % 2), () => new Map());
    const source = this.columnOf(from)?.id ?? -1 - from;
    const count = (sources.get(source) ?? 0) + sign;
    this.multiplexers -= Math.max(0, sources.size - 1);
    if (count === 0) sources.delete(source);
    else sources.set(source, count);
    this.multiplexers += Math.max(0, sources.size - 1);
  }

  private account(index: number, sign: 1 | -1): void {
    this.occupy(index, sign);
    this.hold(index, sign);
    this.operands[index].forEach((from, port, all) => {
      if (all.indexOf(from) === port) this.hold(from, sign);
      this.wire(from, index, port, sign);
    });
    for (const { to, port } of this.readers[index]) this.wire(index, to, port, sign);
  }

  /** Gives the place that the operation had. */
  private put([index, step, instance]: Place): Place {
    const was: Place = [index, this.start[index], this.instance[index]];
    this.account(index, -1);
    this.start[index] = step;
    this.instance[index] = instance;
    this.account(index, 1);
    return was;
  }

  /** The first and last start that its neighbours leave an operation. */
  private window(index: number): [number, number] {
    const { run, frames } = this.deadline;
    const { into, outOf } = run.precedence;
    return [
      greatest(into[index], ({ from, steps }) => this.start[from] + steps),
      -greatest(outOf[index], ({ to, steps }) => steps - this.start[to], -frames.last[index]),
    ];
  }

  private isLegal(index: number): boolean {
    const [[first, last], step, column] = [this.window(index), this.start[index], this.columnOf(index)];
    return first <= step && step <= last && (!column || this.fits(index, step, column));
  }

  move(random: Random): (() => void) | undefined {
    const index = random.pick(this.movable);
    const [first, last] = this.window(index);
    const step = first + random.below(last - first + 1);
    const columns = this.columns.get(this.deadline.moduleOf(index));
    const other =
      columns && random.below(EXCHANGE_ODDS) === 0 ? random.pick(columns).holders[step]?.[0] : undefined;
    if (other === undefined || other === index) {
      const instance = random.pick(this.freeInstances(index, step));
      if (step === this.start[index] && instance === this.instance[index]) return undefined;
      const was = this.put([index, step, instance]);
      return () => void this.put(was);
    }
    const [theirs, [earliest, latest]] = [this.start[other], this.window(other)];
    if (theirs < first || this.start[index] < earliest || this.start[index] > latest) return undefined;
    const was = this.put([index, theirs, this.instance[other]]);
    const otherWas = this.put([other, was[1], was[2]]);
    const undo = (): void => [otherWas, was].forEach((place) => this.put(place));
    if (this.isLegal(index) && this.isLegal(other)) return undo;
    undo();
    return undefined;
  }

  /** The instances in use, each at its price; one over a limit costs more. */
  private unitCost(prices: Map<Module, number>, idlePart: number): number {
    let cost = 0;
    for (const [module, columns] of this.columns) {
      let [count, idleness] = [0, 0];
      for (const { uses } of columns)
        if (uses > 0) [count, idleness] = [count + 1, idleness + 1 / Math.sqrt(uses)];
      const excess = Math.max(0, count - this.deadline.run.limit(module));
      cost += prices.get(module)! * (count * (1 + idlePart) - idlePart * idleness + EXCESS * excess);
    }
    return cost;
  }

  cost(): number {
    let [registers, buses, steps] = [0, 0, 0];
    for (let step = 0; step < this.held.length; step++) {
      registers = Math.max(registers, this.held[step]);
      buses = Math.max(buses, this.transfers[step]);
      if (this.finishing[step] > 0) steps = step;
    }
    return (
      this.unitCost(this.unitPrices, IDLE_PART) +
      PRICE.register * registers +
      PRICE.bus * buses +
      PRICE.multiplexer * this.multiplexers +
      PRICE.step * steps
    );
  }

  /** The area comes first: a cheaper placement with more of it is not kept. */
  keep(): void {
    const units = this.unitCost(this.deadline.prices, 0);
    if (units > this.bestUnits) return;
    const inUse = new Map(
      [...this.columns].map(([module, all]) => [module, all.filter(({ uses }) => uses > 0)]),
    );
    const counts = new Map<string, number>();
    const instance = this.start.map((_, index) => {
      const module = this.deadline.moduleOf(index);
      const column = this.columnOf(index);
      if (column) return inUse.get(module)!.indexOf(column);
      // Instances that cost nothing are not shared.
      counts.set(module.name, (counts.get(module.name) ?? -1) + 1);
      return counts.get(module.name)!;
    });
    [this.best, this.bestUnits] = [{ start: [...this.start], instance }, units];
  }
}
