import { isFree } from '../ir/liveness.js';
import { isEffect, type PureOp } from '../ir/operations.js';
import { FALSE, isConstant, TRUE, type Exit, type Memory, type Value } from '../ir/program.js';
import type { Region } from '../regions/schedule.js';
import { entry, greatest, groupBy, range } from '../support/collections.js';
import { createLeaf, type Expressions, type Move, type State, type Task } from './machine.js';

/** What the states of a region need from the machine around them. */
export interface Surroundings {
  x: Expressions;
  /** The variable that holds a value for other states and other regions. */
  home(value: Value): Value;
  variable(name: string, width: number, like?: Value): Value;
  /** The leaf of a memory that is read without a port, if it is one. */
  word(memory: Memory): Value | undefined;
}

/** A way on from a state: to another of the region's, or out of it. */
export interface Step {
  when: Value;
  next: State | { exit: Exit; args: Value[] };
  moves: Move[];
}

export interface RegionStates {
  states: State[];
  steps: Map<State, Step[]>;
  /** On the way in: the variables that the block's arguments go to, other moves, and what holds nothing yet. */
  params: Value[];
  entryMoves: Move[];
  forgets: Value[];
}

function createStates({ block, name }: Region, count: number): State[] {
  const at = block.loop?.at ?? block.body.find((value) => value.at)?.at;
  return range(count).map((step) => ({
    name: count > 1 ? `${name}_${step}` : name,
    at,
    tasks: [],
    transitions: [],
    shows: [],
  }));
}

/** Rebuilds wiring over the expressions of its sources. */
export function wired(x: Expressions, value: Value, source: (value: Value) => Value): Value {
  if (isConstant(value)) return value;
  return isFree(value)
    ? x.make(
        value.op as PureOp,
        value.width,
        value.args.map((arg) => wired(x, arg, source)),
        value,
      )
    : source(value);
}

function resultsOf(region: Region, { word }: Surroundings): Map<Value, Value> {
  const computed = region.block.body.filter((value) => !isFree(value) && value.width > 0);
  return new Map(
    computed.map((value) => [
      value,
      (value.memory && word(value.memory)) ?? createLeaf(value.name ?? value.op, value.width, value.at),
    ]),
  );
}

function taskOf(region: Region, operation: Value, args: Value[], result?: Value): Task {
  const place = region.places.get(operation)!;
  const { module, instance } = region.schedule;
  return {
    operation,
    args,
    result,
    module: module[place],
    instance: instance[place],
    slackNs: region.slackNs[place],
  };
}

/** One state a step. A word that is not overwritten meanwhile is read from its own register, not from a copy. */
export function sequentialStates(region: Region, around: Surroundings): RegionStates {
  const { block, startOf, bornAt } = region;
  const { x, home, word } = around;
  const states = createStates(region, greatest(block.exits, startOf) + 1);
  const results = resultsOf(region, around);
  const writes = groupBy(
    block.body.filter(({ op }) => op === 'write'),
    (value) => value.memory,
  );
  const isUntouched = (value: Value, step: number): boolean =>
    value.op === 'read' &&
    word(value.memory!) !== undefined &&
    !writes.get(value.memory)?.some((write) => startOf(write) >= startOf(value) && startOf(write) < step);
  const at = (value: Value, step: number): Value =>
    wired(x, value, (source) =>
      results.has(source) && (bornAt(source) === step || isUntouched(source, step))
        ? results.get(source)!
        : home(source),
    );

  const moves: Move[][] = states.map(() => []);
  for (const value of block.body.filter((one) => !isFree(one) && startOf(one) < states.length)) {
    if (value.op !== 'read' || !word(value.memory!)) {
      states[startOf(value)].tasks.push(
        taskOf(
          region,
          value,
          value.args.map((arg) => at(arg, startOf(value))),
          results.get(value),
        ),
      );
    }
    if (results.has(value))
      moves[bornAt(value)]?.push({ to: home(value), value: results.get(value)!, when: TRUE });
  }
  const steps = states.map((state, step): [State, Step[]] => {
    const exits = block.exits.filter((exit) => startOf(exit) === step);
    const ways: Step[] = exits.map((exit) => ({
      when: at(exit.when, step),
      next: { exit, args: exit.args.map((arg) => at(arg, step)) },
      moves: moves[step],
    }));
    const stays =
      ways.length > 0
        ? x.not(
            x.tree(
              'or',
              ways.map(({ when }) => when),
            ),
          )
        : TRUE;
    if (step + 1 < states.length) ways.push({ when: stays, next: states[step + 1], moves: moves[step] });
    else if (ways.length <= 2) ways[ways.length - 1].when = ways.length === 1 ? TRUE : x.not(ways[0].when);
    return [state, ways];
  });
  return { states, steps: new Map(steps), params: block.params.map(home), entryMoves: [], forgets: [] };
}

/**
 * One state for each slot of the interval, and a valid bit for each stage. Times count from the start of an
 * iteration. A value that must outlive an interval passes along a chain of copies.
 */
export function pipelinedStates(region: Region, around: Surroundings): RegionStates {
  const { block, startOf, bornAt, name } = region;
  const { x, home, word } = around;
  const ii = region.schedule.ii!;
  const back = block.exits.find((exit) => exit.target === block)!;
  const leaving = block.exits.filter((exit) => exit !== back);
  const checkTime = region.schedule.start[region.check!];
  const endTime = greatest(region.schedule.start, (time) => time);
  const states = createStates(region, ii);
  const moves: Move[][] = states.map(() => []);
  const forgets: Value[] = [];
  const local = (label: string, width: number, like?: Value): Value => {
    forgets.push(around.variable(label, width, like));
    return forgets.at(-1)!;
  };
  const slotOf = (time: number): number => ((time % ii) + ii) % ii;
  const stageOf = (time: number): number => Math.floor(time / ii);
  const valid = range(stageOf(endTime) + 1).map((stage) => around.variable(`${name}_valid${stage}`, 1));
  const validAt = (time: number): Value => valid[stageOf(time)];

  const results = resultsOf(region, around);
  const params = new Map(
    block.params.map((param) => [param, around.variable(param.name ?? 'value', param.width, param)]),
  );
  const isSteady = (value: Value): boolean =>
    value.op === 'read' &&
    word(value.memory!) !== undefined &&
    !block.body.some(({ op, memory }) => op === 'write' && memory === value.memory);
  /** When the first copy of a value is written; for a parameter, that is in the iteration before. */
  const writtenAt = (value: Value): number => (params.has(value) ? startOf(value) - ii : bornAt(value));
  const chains = new Map<Value, Value[]>();
  const copyOf = (value: Value, index: number): Value => {
    const chain = entry(chains, value, () => (params.has(value) ? [params.get(value)!] : []));
    while (chain.length <= index) {
      const copy = local(`${value.name ?? value.op}_s${chain.length + 1}`, value.width, value);
      moves[slotOf(writtenAt(value))].push({
        to: copy,
        value: chain.at(-1) ?? results.get(value)!,
        when: TRUE,
      });
      chain.push(copy);
    }
    return chain[index];
  };
  const at = (value: Value, time: number): Value =>
    wired(x, value, (source) => {
      if (!results.has(source) && !params.has(source)) return home(source);
      if (isSteady(source) || time === writtenAt(source)) return results.get(source)!;
      return copyOf(source, stageOf(time - writtenAt(source) - 1));
    });

  for (const value of block.body.filter((one) => !isFree(one) && (one.op !== 'read' || !word(one.memory!)))) {
    const time = startOf(value);
    const args = value.args.map((arg) => at(arg, time));
    const isHarmless = value.op === 'read' && value.memory!.lifetime !== 'argument';
    if (isEffect(value.op) && !isHarmless) args[0] = x.and(validAt(time), args[0]);
    states[slotOf(time)].tasks.push(taskOf(region, value, args, results.get(value)));
  }
  block.params.forEach((param, index) => {
    const time = startOf(param);
    moves[slotOf(time)].push({
      to: params.get(param)!,
      value: at(back.args[index], time),
      when: validAt(time),
    });
  });

  // What the last iteration leaves behind is taken once no cancelled iteration can come by.
  const kept = new Map<Value, Value>();
  const lastMoves: Move[] = [];
  const keep = (value: Value): Value =>
    entry(kept, value, () => {
      const time = Math.max(writtenAt(value) + Number(params.has(value)), checkTime + 1 - ii, 0);
      forgets.push(home(value));
      const move = { to: home(value), value: at(value, time), when: time === endTime ? TRUE : validAt(time) };
      (time === endTime ? lastMoves : moves[slotOf(time)]).push(move);
      return time === endTime ? move.value : move.to;
    });
  const isInside = (value: Value): boolean => results.has(value) || params.has(value);
  for (const value of region.liveOut) if (isInside(value)) keep(value);
  const last = (value: Value): Value =>
    wired(x, value, (source) => (isInside(source) ? keep(source) : home(source)));

  const stops = x.and(validAt(checkTime), x.not(at(back.when, checkTime)));
  const more = ii > 1 && slotOf(checkTime) < ii - 1 ? around.variable(`${name}_more`, 1) : undefined;
  const survives = (bit: Value, slot: number): Value =>
    slot === slotOf(checkTime) ? x.and(bit, x.not(stops)) : bit;
  const younger = [...(more ? [more] : []), ...valid.slice(0, stageOf(checkTime))];
  if (more)
    for (const bit of younger)
      moves[slotOf(checkTime)].push({ to: bit, value: survives(bit, slotOf(checkTime)), when: TRUE });
  valid.forEach((bit, stage) => {
    const before = stage > 0 ? valid[stage - 1] : (more ?? bit);
    moves[ii - 1].push({
      to: bit,
      value: stage <= stageOf(checkTime) ? survives(before, ii - 1) : before,
      when: TRUE,
    });
  });

  const ways = leaving.map((exit) => ({
    when: x.and(validAt(endTime), at(exit.when, endTime)),
    next: { exit, args: exit.args.map(last) },
    moves: lastMoves,
  }));
  const stays =
    ways.length > 0
      ? x.not(
          x.tree(
            'or',
            ways.map(({ when }) => when),
          ),
        )
      : TRUE;
  const steps = states.map((state, slot): [State, Step[]] => {
    const isEnd = slot === slotOf(endTime);
    const onward = { when: isEnd ? stays : TRUE, next: states[(slot + 1) % ii], moves: moves[slot] };
    return [state, [...(isEnd ? ways : []), onward]];
  });
  const entryMoves = [...valid, ...(more ? [more] : [])].map((bit) => ({
    to: bit,
    value: bit === valid[0] || bit === more ? TRUE : FALSE,
    when: TRUE,
  }));
  return { states, steps: new Map(steps), params: [...params.values()], entryMoves, forgets };
}
