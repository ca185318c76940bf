import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { compile } from '../../src/flow/compile.js';
import { designOf } from '../../src/flow/design.js';
import type { Options } from '../../src/flow/options.js';
import { scheduleOnly } from '../../src/flow/schedule-only.js';
import { loadSource, type Source } from '../../src/flow/source.js';
import { cloneProgram } from '../../src/ir/clone.js';
import { verifyProgram } from '../../src/ir/verify.js';
import { reduceHeights } from '../../src/passes/heights.js';
import { describeSchedule } from '../../src/schedule/graph-problem.js';
import { range, sum } from '../../src/support/collections.js';
import { silent } from '../../src/support/diagnostics.js';
import { Random } from '../../src/support/random.js';
import { cSource, expectAgreement, expectLintFree, fileOf, trialOf } from '../support/hardware.js';
import { drawCalls, interpret, irProgram, irSource } from '../support/ir.js';
import { hasIcarus } from '../support/simulators.js';

const SEEDS = Number(process.env.TAKT_SEEDS ?? 4);

const libraryOf = (...modules: object[]) => fileOf('library.json', JSON.stringify({ modules }));
const choices = libraryOf(
  { name: 'mult', ops: ['mul'], latency: 2, area: 60 },
  { name: 'piped', ops: ['mul'], latency: 2, interval: 1, area: 75 },
  { name: 'quick', ops: ['add', 'sub'], latency: 1, area: 9 },
  { name: 'slow', ops: ['add', 'sub'], latency: 2, area: 5 },
);

/** Builds, simulates against the software, and counts the operations that start together on an instance. */
async function checked(source: Source, options: Options, calls = 24) {
  const compiled = await compile(source, options, silent);
  const design = designOf(source, compiled, options);
  const cycles = await expectAgreement(design, await trialOf(source, calls));
  const seats = [...compiled.regions.of.values()].flatMap((region) => [...region.seats.values()]);
  const [grouped, guarded] = [
    seats.filter(({ group }) => group).length,
    seats.filter(({ facts }) => facts).length,
  ];
  return { design, units: design.report.units, cycles: sum(cycles, (count) => count), grouped, guarded };
}

/** Arithmetic at mixed widths, with every kind of wiring between the operations. */
function randomText(seed: number, ops: string[], widths: number[], size = 14): string {
  const random = new Random(seed);
  const values = range(5).map((index) => ({ name: `%x${index}`, width: random.pick(widths) }));
  const lines = [`^entry ${values.map(({ name, width }) => `${name}:${width}`).join(' ')}`];
  const unused = new Set<(typeof values)[number]>();
  const emit = (width: number, text: string) => `%v${lines.push(`%v${lines.length}:${width} = ${text}`) - 1}`;
  const operand = (width: number): string => {
    const value = unused.size > 0 && random.chance(0.55) ? random.pick([...unused]) : random.pick(values);
    unused.delete(value);
    const spare = width - value.width;
    if (spare <= 0)
      return spare === 0 ? value.name : emit(width, `slice #${random.pick([0, 0, 0, 1])} ${value.name}`);
    return emit(
      width,
      random.pick([
        `sext ${value.name}`,
        `sext ${value.name}`,
        `concat 0:${spare} ${value.name}`,
        `concat 0:${spare} ${value.name}`,
        `concat ${value.name} 1:${spare}`,
      ]),
    );
  };
  for (let count = 0; count < size; count++) {
    const [op, width] = [random.pick(ops), random.pick(widths)];
    values.push({ name: emit(width, [op, operand(width), operand(width)].join(' ')), width });
    unused.add(values.at(-1)!);
  }
  const total = sum(unused, ({ width }) => width);
  const result = emit(total, `concat ${[...unused].map(({ name }) => name).join(' ')}`);
  return `function @top -> ${total}\n${lines.join('\n')}\nreturn ${result}`;
}

/** Nested branches, whose conditions are computed within other branches, and whose arms sometimes reuse values. */
function branchingText(seed: number): string {
  const random = new Random(seed);
  const values = range(4).map((index) => `%x${index}`);
  const lines = [`^entry ${values.map((name) => `${name}:8`).join(' ')}`];
  const conditions: string[] = [];
  const emit = (width: number, text: string) => `%v${lines.push(`%v${lines.length}:${width} = ${text}`) - 1}`;
  const condition = (depth: number): string => {
    if (conditions.length > 0 && random.chance(0.25)) return random.pick(conditions);
    const text =
      depth > 0 && random.chance(0.25)
        ? `${random.pick(['and', 'or'])} ${condition(0)} ${condition(0)}`
        : `ult ${value(depth)} ${value(0)}`;
    return conditions[conditions.push(emit(1, text)) - 1];
  };
  const value = (depth: number): string => {
    if (depth === 0) return random.pick(random.chance(0.12) ? values : values.slice(0, 4));
    const text =
      depth > 1 && random.chance(0.7)
        ? `select ${condition(random.below(2))} ${value(depth - 1)} ${value(depth - 1)}`
        : `${random.pick(['add', 'sub', 'mul'])} ${value(depth - 1)} ${value(0)}`;
    return values[values.push(emit(8, text)) - 1];
  };
  const result = value(4);
  return `function @top -> 8\n${lines.join('\n')}\nreturn ${result}`;
}

const KERNEL = `
  int top(short a, short b, short c, unsigned char n) {
    short w[4] = {a, b, c, 7};
    int total = a + b - c + n;
    for (int i = 0; i < (n & 7); i++) {
      total += w[i & 3] * b + (w[(i + 1) & 3] - c) + a;
      w[i & 3] = total - i - a;
    }
    return total + a * c + b + w[n & 3];
  }`;

describe.skipIf(!hasIcarus)('modules and groups in hardware', () => {
  const FILTER = '../shared/graphs/express/ewf.dot';
  const kernel = cSource(KERNEL);
  const methods = ['module-selection', 'component-annealing', 'integrated-ilp', 'compound-chaining'];

  test.skipIf(!existsSync(FILTER)).each(methods)(
    '%s builds the elliptic filter, if it is at hand',
    async (method) => {
      const isCompound = method === 'compound-chaining';
      const options = {
        method,
        library: choices,
        ...(isCompound ? { units: { quick: 5, slow: 0 } } : { steps: 23 }),
      };
      const { units, grouped, design } = await checked(await loadSource([FILTER], options, silent), options);
      if (isCompound) expect([grouped > 8, /quick_x\d\w*_xor/.test(design.verilog)]).toEqual([true, true]);
      else expect(units).toEqual({ mult: 1, quick: 1, slow: 1 });
      await expectLintFree(design);
    },
  );

  test.each(methods)('%s builds a C kernel', async (method) => {
    await checked(await kernel, { method, library: choices, pipeline: 'off', timeLimit: 1 });
    await checked(await kernel, { method, timeLimit: 1 });
  });

  test('compound units save cycles, and the limit holds for all regions together', async () => {
    const options = { units: { alu: 3 }, pipeline: 'off', clock: '30MHz' } as const;
    const plain = await checked(await kernel, options);
    const { units, cycles } = await checked(await kernel, { ...options, method: 'compound-chaining' });
    const adders = sum(
      Object.entries(units),
      ([name, count]) => count * (name === 'alu' ? 1 : Number(/alu_x(\d)/.exec(name)?.[1] ?? 0)),
    );
    expect(adders).toBeLessThanOrEqual(3);
    expect(cycles).toBeLessThan(plain.cycles);
  });

  test('a schedule with compound units can be printed, and built again', async () => {
    const sums = 'digraph { node [label=add]; a -> b -> c -> d; a -> d; e -> f -> c; }';
    for (const file of [fileOf('sums.dot', sums), fileOf('top.c', KERNEL)]) {
      const options = { units: { alu: 3 }, pipeline: 'off', clock: '30MHz' } as const;
      const printed = JSON.stringify(
        await scheduleOnly([file], { ...options, method: 'compound-chaining' }, silent),
      );
      const source = file.endsWith('.c') ? await kernel : await loadSource([file], options, silent);
      expect(
        (await checked(source, { ...options, schedule: fileOf('given.json', printed) })).grouped,
      ).toBeGreaterThan(1);
    }
  });

  test('compound units compute what their operations do', async () => {
    let grouped = 0;
    for (const seed of range(SEEDS * 2)) {
      const source = irSource(
        randomText(seed, ['add', 'add', 'sub', 'sub', 'sub', 'xor', 'mul'], [6, 7, 8, 9, 12]),
      );
      const library = seed % 2 === 0 ? libraryOf({ name: 'alu', ops: ['*'], latency: 1 }) : undefined;
      const method = `compound-chaining:${['broad-shared', 'deep-longest', 'small-shared'][seed % 3]}`;
      grouped += (await checked(source, { method, library, units: { alu: 3 + (seed % 4) }, clock: '20MHz' }))
        .grouped;
    }
    expect(grouped).toBeGreaterThan(SEEDS * 6);
  });

  test('so do multiply-accumulate units and packed adders', async () => {
    let grouped = 0;
    for (const seed of range(SEEDS)) {
      const library = libraryOf(
        {
          name: 'mac',
          ops: ['mul', 'sub'],
          fuses: ['add(mul)', 'sub(mul, add)'][seed % 2],
          latency: seed % 3,
          limit: 1,
        },
        { name: 'wide', ops: ['add', 'sub'], packs: 24, latency: 1 + (seed % 2), limit: 1 },
      );
      const source = irSource(randomText(seed, ['add', 'add', 'sub', 'sub', 'mul'], [5, 7, 8], 10));
      grouped += (await checked(source, { method: 'integrated-ilp', library, clock: '10MHz', timeLimit: 2 }))
        .grouped;
    }
    expect(grouped).toBeGreaterThan(SEEDS);
  });

  test('no method that forms no groups claims a proof where they could be formed', async () => {
    const source = irSource(`function @top -> 8
      ^entry %a:8 %b:8 %c:8
      %p:8 = mul %a %b
      %y:8 = add %p %c
      return %y`);
    const library = libraryOf({ name: 'mac', ops: ['mul', 'add'], fuses: 'add(mul)', latency: 2 });
    for (const method of ['auto', 'modulo-sdc']) {
      const [{ schedule }] = (await compile(source, { library, method }, silent)).regions.of.values();
      expect(schedule).toMatchObject({ optimal: false, lowerBound: 0 });
    }
  });

  test('chained modules that are busy for two steps close no loop', async () => {
    const file = fileOf(
      'g.dot',
      'digraph g { a [label=add]; b [label=mul]; e [label=div]; c [label=mul]; d [label=add]; a -> b -> e -> c -> d; }',
    );
    const library = libraryOf(
      ...['add', 'mul'].map((name) => ({ name, ops: [name], latency: 0, interval: 2 })),
      { name: 'div', ops: ['div'], latency: 3 },
    );
    await checked(await loadSource([file], {}, silent), { library, clock: '5MHz' }, 4);
  });

  test('nodes that could be folded or merged keep their places in a given schedule', async () => {
    const file = fileOf(
      'g.dot',
      'digraph g { node [label=add]; i [label=imp]; i -> a; i -> a; a -> b; i -> b; a -> c; i -> c; }',
    );
    const options = { units: { alu: 1 } };
    const source = await loadSource([file], options, silent);
    const schedule = fileOf('given.json', JSON.stringify(await scheduleOnly([file], options, silent)));
    const { design } = await checked(source, { ...options, schedule }, 4);
    const [{ problem }] = design.compiled.regions.of.values();
    expect(problem.operations.map(({ id }) => id)).toEqual(expect.arrayContaining(['i', 'a', 'b', 'c']));
  });

  test('a given schedule cannot put a memory access on a compound unit', async () => {
    const file = fileOf('top.c', 'int top(int a[4], int i) { return a[i & 3] + i; }');
    const printed = await scheduleOnly([file], {}, silent);
    const { entry } = printed.regions;
    entry.compounds = { c: { parts: { 'a port': 1 }, pattern: [{ kind: '.a port', from: [] }] } };
    entry.operations.read.module = 'c';
    const schedule = fileOf('given.json', JSON.stringify(printed));
    await expect(scheduleOnly([file], { schedule }, silent)).rejects.toThrow('c cannot run read');
  });

  test("a program's schedule says when time cut a search short", async () => {
    const options = { method: 'moovac', timeLimit: 1e-6, units: { alu: 1 } };
    expect(await scheduleOnly([fileOf('top.c', KERNEL)], options, silent)).toMatchObject({ timedOut: true });
  });

  test('a graph keeps its widths and its timing constraints', async () => {
    const graph = {
      nodes: [
        { id: 'p', op: 'sub', width: 7 },
        { id: 'q', op: 'sub', width: 8 },
        { id: 'r', op: 'add' },
      ],
      edges: [
        { from: 'p', to: 'r' },
        { from: 'q', to: 'r' },
      ],
    };
    const options = {
      method: 'integrated-ilp',
      library: libraryOf({ name: 'alu', ops: ['*'], latency: 1, packs: 16, limit: 1 }),
    };
    const run = async (timing: object[]) =>
      checked(
        await loadSource([fileOf('narrow.json', JSON.stringify({ ...graph, timing }))], options, silent),
        options,
        10,
      );
    const [free, held] = [await run([]), await run([{ from: 'p', to: 'r', min: 4 }])];
    expect(free.grouped).toBe(2);
    expect(held.cycles).toBe(free.cycles + 3 * 10);
  });

  test.skipIf(!existsSync(FILTER))(
    'the regrouped elliptic filter computes the same in fewer cycles',
    async () => {
      const run = async (options: Options) =>
        (await checked(await loadSource([FILTER], options, silent), options, 10)).cycles;
      expect(await run({ optimize: 'speed' })).toBeLessThanOrEqual((await run({})) - 5 * 10);
    },
  );
});

describe.skipIf(!hasIcarus)('exclusive branches', () => {
  const branches = (condition: string) =>
    irSource(`function @top -> 16
      ^entry %a:16 %b:16 %c:16 %d:16
      %p:16 = mul %a %b
      %q:16 = mul %c %d
      %r:16 = mul %p %c
      %s:16 = mul %q %a
      %less:1 = ult ${condition}
      %u:16 = add %r %d
      %v:16 = xor %s %b
      %y:16 = select %less %u %v
      return %y`);

  test('share a unit in one step if their condition is known by then', async () => {
    const run = (condition: string, limit: number) =>
      checked(branches(condition), {
        library: libraryOf({ name: 'mul', ops: ['mul'], latency: 3, limit }),
        clock: '10MHz',
      });
    const [one, two, late] = [await run('%a %d', 1), await run('%a %d', 2), await run('%r %s', 1)];
    expect([one.units.mul, one.guarded, late.guarded]).toEqual([1, 4, 0]);
    expect(one.cycles).toBe(two.cycles);
    expect(late.cycles).toBeGreaterThanOrEqual(one.cycles + 6 * 24);
  });

  test('halve the interval of a loop', async () => {
    const source = await cSource(`
      unsigned top(unsigned short x, unsigned short y, unsigned char n) {
        unsigned total = 0;
        for (unsigned char i = 0; i < n; i++) {
          unsigned short u = x + i, v = y ^ i;
          if (u & 2) total += (unsigned short)(u * y) >> 1;
          else total ^= (unsigned short)(v * x);
        }
        return total;
      }`);
    const { design, units, guarded } = await checked(source, { units: { mul: 1 } });
    expect([units.mul, guarded, design.report.loops[0].ii]).toEqual([1, 2, 1]);
  });

  test('keep the guards that a given schedule has, whatever the default one would do', async () => {
    const source = branches('%a %d');
    const options = {
      library: libraryOf({ name: 'mul', ops: ['mul'], latency: 3, limit: 2 }),
      clock: '10MHz',
    };
    const printed = async (mul: number) => {
      const { regions } = await compile(source, { ...options, units: { mul } }, silent);
      const [{ name, problem, schedule }] = regions.of.values();
      return fileOf(
        'given.json',
        JSON.stringify({ regions: { [name]: describeSchedule(problem, schedule) } }),
      );
    };
    const shared = await checked(source, { ...options, schedule: await printed(1) });
    expect([shared.units.mul, shared.guarded]).toEqual([1, 4]);
  });

  test('stay right however they nest', async () => {
    let guarded = 0;
    for (const seed of range(SEEDS * 2)) {
      const source = irSource(branchingText(seed));
      guarded += (
        await checked(
          source,
          {
            units: { alu: 1, mul: 1, ...(seed % 3 ? {} : { cmp: 1 }) },
            mux: seed % 2 ? 'binary' : 'one-hot',
            ii: seed % 4 === 3 ? 'min' : undefined,
          },
          40,
        )
      ).guarded;
    }
    expect(guarded).toBeGreaterThan(SEEDS);
  });
});

test('regrouping through shared sums keeps the results of a program, and shortens its paths', () => {
  let saved = 0;
  for (const seed of range(60)) {
    const before = irProgram(
      randomText(seed, ['add', 'add', 'sub', 'sub', 'xor'], seed % 2 ? [8] : [8, 8, 8, 9], 24),
    );
    const after = cloneProgram(before);
    reduceHeights(after.top);
    verifyProgram(after);
    const calls = drawCalls(before, 8);
    expect(interpret(after, calls)).toEqual(interpret(before, calls));
    const [old, now] = [before, after].map(({ top }) => {
      const depths = new Map();
      for (const value of top.blocks[0].body)
        depths.set(value, 1 + Math.max(0, ...value.args.map((arg) => depths.get(arg) ?? 0)));
      return Math.max(...depths.values());
    });
    saved += old - now;
  }
  expect(saved).toBeGreaterThan(60);
});
