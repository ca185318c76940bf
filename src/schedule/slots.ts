import { entry, groupBy } from '../support/collections.js';
import { capacityOf } from './bounds.js';
import { limitOf, type Module, type Problem } from './problem.js';

const FREE = -1;

/** The modulo reservation table of one module: which operation holds each instance in each slot. */
export class SlotTable {
  private readonly rows: Int32Array[] = [];
  /** How many more starts may be lost to gaps that are too short for an operation. */
  private spare: number;

  constructor(
    readonly module: Module,
    private readonly ii: number,
    private readonly limit: number,
    demand: number,
  ) {
    this.spare = Math.max(0, limit * Math.floor(ii / module.interval) - demand);
  }

  /** The starts that the instance loses beyond this one; `Infinity` if it is not free. */
  private waste(instance: number, step: number): number {
    const { ii } = this;
    const { interval } = this.module;
    const row = this.rows[instance];
    if (!row) return 0;
    for (let offset = 0; offset < interval; offset++) if (row[(step + offset) % ii] !== FREE) return Infinity;
    if (interval === 1) return 0;
    let [before, after] = [0, 0];
    while (before < ii && row[(step + ii - 1 - before) % ii] === FREE) before++;
    if (before === ii) return 0;
    while (row[(step + interval + after) % ii] === FREE) after++;
    return (before % interval) + (after % interval) >= interval ? 1 : 0;
  }

  /** An instance that is free from this step on and leaves room for the operations to come. */
  freeInstance(step: number): number | undefined {
    let wasteful: number | undefined;
    for (let instance = 0; instance <= this.rows.length && instance < this.limit; instance++) {
      // Where instances are not scarce, a gap is better than one more of them.
      if (instance === this.rows.length && this.limit === Infinity) return wasteful ?? instance;
      const waste = this.waste(instance, step);
      if (waste === 0) return instance;
      if (waste === 1 && this.spare > 0) wasteful ??= instance;
    }
    return wasteful;
  }

  reserve(index: number, instance: number, step: number): void {
    this.spare -= this.waste(instance, step);
    const row = (this.rows[instance] ??= new Int32Array(this.ii).fill(FREE));
    for (let offset = 0; offset < this.module.interval; offset++) row[(step + offset) % this.ii] = index;
  }
}

/** The operations that compete for instances, by module. */
export function contenders(problem: Problem, moduleOf: Module[]): Map<Module, number[]> {
  const users = groupBy(moduleOf.keys(), (index) => moduleOf[index]);
  return new Map([...users].filter(([module, indices]) => indices.length > limitOf(problem, module)));
}

/** Fills in the instances of the operations that do not compete, sharing them where slots allow. */
export function completeInstances(
  problem: Problem,
  moduleOf: Module[],
  start: number[],
  instance: number[],
  ii: number,
): number[] {
  const competing = contenders(problem, moduleOf);
  const tables = new Map<Module, SlotTable>();
  const complete = moduleOf.map((_, index) => instance[index]);
  for (const index of [...start.keys()].sort((a, b) => (start[a] % ii) - (start[b] % ii))) {
    const module = moduleOf[index];
    if (competing.has(module)) continue;
    const table = entry(tables, module, () => new SlotTable(module, ii, Infinity, 0));
    complete[index] = table.freeInstance(start[index])!;
    table.reserve(index, complete[index], start[index]);
  }
  return complete;
}

/**
 * A module for each operation at an interval: the fastest that has room left, for the operations with the least
 * choice first and then in the order of `urgent`. None if some operation finds no module.
 */
export function chooseModules(
  problem: Problem,
  candidates: Module[][],
  ii: number,
  urgent: number[],
): Module[] | undefined {
  const room = new Map(problem.modules.map((module) => [module, capacityOf(problem, module, ii)]));
  const chosen: Module[] = candidates.map(([fastest]) => fastest);
  const users = new Map<Module, number[]>();
  // An operation that finds every module full may move another one on, as in a bipartite matching.
  const seat = (index: number, tried: Set<Module>): boolean => {
    const open = candidates[index].filter((module) => !tried.has(module));
    for (const module of open) tried.add(module);
    const usersOf = (module: Module): number[] => entry(users, module, () => []);
    const free = open.find((module) => usersOf(module).length < room.get(module)!);
    const module =
      free ??
      open.find((full) => {
        const moved = usersOf(full).findLastIndex((other) => seat(other, tried));
        return moved >= 0 && usersOf(full).splice(moved, 1).length > 0;
      });
    if (module) usersOf((chosen[index] = module)).push(index);
    return module !== undefined;
  };
  const mayShare = problem.operations.some(({ guard }) => guard);
  for (const index of urgent.toSorted((a, b) => candidates[a].length - candidates[b].length)) {
    if (seat(index, new Set())) continue;
    const shared = candidates[index].find(({ interval }) => interval <= ii);
    if (!shared || !mayShare) return undefined;
    chosen[index] = shared;
  }
  return chosen;
}
