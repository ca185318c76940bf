import { append } from '../support/collections.js';
import type { Candidate, Placement } from './modulo-problem.js';
import { gapOf } from './precedence.js';
import { areExclusive, limitOf, type Module } from './problem.js';
import { SlotTable } from './slots.js';

/**
 * A modulo schedule in the making. Placing an operation fixes its slot but not its stage: when a predecessor is
 * delayed, it moves by whole intervals. The starts always keep every arc, so a slot is refused only if no
 * choice of stages could make it work.
 */
export class SlotSearch implements Placement {
  readonly start: number[];
  readonly instance: number[] = [];
  /** For a placed operation that had to change stage, the step that would have been enough. */
  readonly pushedTo = new Map<number, number>();
  /** Arcs and slots looked at: a measure of time that is the same on every machine. */
  work = 0;
  private readonly isPlaced: Uint8Array;
  private readonly isQueued: Uint8Array;
  private readonly tables = new Map<Module, SlotTable>();
  /** Sets of exclusive operations that start together on one instance. */
  private readonly teams = new Map<Module, number[][]>();
  private readonly teamOf: (number[] | undefined)[] = [];

  /** @param start keeps every arc */
  constructor(
    private readonly candidate: Candidate,
    start: number[],
  ) {
    const { problem, ii, contenders } = candidate;
    this.start = [...start];
    this.isPlaced = new Uint8Array(start.length);
    this.isQueued = new Uint8Array(start.length);
    for (const [module, users] of contenders)
      this.tables.set(module, new SlotTable(module, ii, limitOf(problem, module), users.length));
  }

  /**
   * Moves an operation to a step, and others as they must. If that comes round to the operation itself, nothing
   * changes, and the result is the next step that might work.
   */
  private move(index: number, step: number): number {
    const { start, isPlaced, isQueued, teamOf } = this;
    const { ii, precedence } = this.candidate;
    const undo = [index, start[index]];
    const pushed: [number, number][] = [];
    const queue = [index];
    let needed = (start[index] = step);
    const raise = (other: number, need: number): void => {
      if (need <= start[other]) return;
      if (other === index) return void (needed = Math.max(needed, need));
      undo.push(other, start[other]);
      if (isPlaced[other]) pushed.push([other, need]);
      start[other] = isPlaced[other] ? start[other] + Math.ceil((need - start[other]) / ii) * ii : need;
      if (!isQueued[other]) queue.push(other);
      isQueued[other] = 1;
    };
    for (const from of queue) {
      isQueued[from] = 0;
      if (needed > step) continue;
      this.work += 1 + precedence.outOf[from].length;
      for (const arc of precedence.outOf[from]) raise(arc.to, start[from] + gapOf(arc, ii));
      for (const mate of teamOf[from] ?? []) raise(mate, start[from]);
    }
    if (needed === step) for (const [other, need] of pushed) this.pushedTo.set(other, need);
    else for (let at = undo.length - 2; at >= 0; at -= 2) start[undo[at]] = undo[at + 1];
    return needed;
  }

  private join(index: number, team: number[], step: number): boolean {
    team.push(index);
    this.teamOf[index] = team;
    if (this.move(index, step) > step) {
      team.pop();
      this.teamOf[index] = undefined;
      return false;
    }
    this.instance[index] = this.instance[team[0]];
    this.isPlaced[index] = 1;
    return true;
  }

  /** The teams that would have the operation, soonest first, with the step at which both could start. */
  private openTeams(index: number): { team: number[]; step: number }[] {
    const { problem, precedence, ii } = this.candidate;
    const { operations } = problem;
    if (!operations[index].guard) return [];
    const teams = this.teams.get(precedence.module[index]) ?? [];
    this.work += teams.length;
    return teams
      .filter((team) => team.every((mate) => areExclusive(operations[index], operations[mate])))
      .map((team) => {
        const theirs = this.start[team[0]];
        return { team, step: theirs + Math.max(0, Math.ceil((this.start[index] - theirs) / ii)) * ii };
      })
      .sort((a, b) => a.step - b.step);
  }

  /**
   * Gives a competing operation the first slot that works, looking from `skip` steps after its earliest start.
   * @param prefersSharing whether it waits for an exclusive operation although a slot is free sooner
   */
  place(index: number, prefersSharing: boolean, skip = 0): boolean {
    const { problem, precedence, ii } = this.candidate;
    const table = this.tables.get(precedence.module[index])!;
    const first = this.start[index] + skip;
    const teams = this.openTeams(index);
    const joinsBy = (last: number): boolean => {
      while (teams.length > 0 && teams[0].step <= last) {
        const { team, step } = teams.shift()!;
        if (this.join(index, team, step)) return true;
      }
      return false;
    };
    if (prefersSharing && joinsBy(Infinity)) return true;
    for (let step = first; step < first + ii;) {
      this.work++;
      if (joinsBy(step)) return true;
      const instance = table.freeInstance(step);
      const next = instance === undefined ? step + 1 : this.move(index, step);
      if (next > step) {
        step = next;
        continue;
      }
      table.reserve(index, (this.instance[index] = instance!), step);
      this.isPlaced[index] = 1;
      if (problem.operations[index].guard) append(this.teams, table.module, (this.teamOf[index] = [index]));
      return true;
    }
    return joinsBy(Infinity);
  }
}
