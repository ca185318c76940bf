import { simulate } from '../src/cosim/simulate.js';
import { compile } from '../src/flow/compile.js';
import { designOf, type Design } from '../src/flow/design.js';
import type { Options } from '../src/flow/options.js';
import { requestFor, runSoftware, type Trial } from '../src/flow/simulation.js';
import { loadSource, type Source } from '../src/flow/source.js';
import { synthesizeDesign } from '../src/flow/synthesis.js';
import { evaluate } from '../src/ir/operations.js';
import { greatest, sum } from '../src/support/collections.js';
import { silent, UsageError } from '../src/support/diagnostics.js';
import { packageFile } from '../src/support/package-files.js';
import { parseBench, Results } from './common.js';
import { edgeOperands, floatOperands } from './float.js';

const HEAD = [
  'modules',
  'most states',
  'LUTs',
  'flip-flops',
  'DSPs',
  'period ns',
  'cycles',
  'time ns',
  'agrees',
];
/** Where the limits lie between the largest module of separate functions and the one module of inlined ones. */
const LIMIT_FRACTIONS = [0.5, 0.25, 0.1, 0];
const ADDER_CLOCKS = ['25MHz', '50MHz', '100MHz'];
const ADDER_CALLS = 200;

interface Study {
  options: Options;
  /** Whether to take area and period from the tables, without synthesis. */
  estimates: boolean;
}

function mostStates({ report }: Design): number {
  return greatest(report.modules, ({ states }) => states);
}

/** Builds, simulates and synthesises a program, and gives the design with its cells under `HEAD`. */
async function measure(
  program: string,
  { options, estimates }: Study,
  trialOf: (source: Source) => Promise<Trial>,
): Promise<{ design: Design; cells: (string | number)[] }> {
  const source = await loadSource([packageFile(`bench/programs/${program}.c`)], options, silent);
  const design = designOf(source, await compile(source, options, silent), options);
  const { runs, failure } = await simulate(requestFor(design, await trialOf(source), options), silent);
  if (failure) process.exitCode = 1;
  const { report } = estimates ? design : await synthesizeDesign(design, options, silent);
  const { luts, ffs, dsps } = report.area ?? report.estimate.area;
  const { periodNs } = report.timing ?? report.estimate;
  const cycles = sum(runs, (one) => one.cycles) / runs.length;
  const times = [periodNs.toFixed(2), cycles.toFixed(1), (periodNs * cycles).toFixed(0)];
  return {
    design,
    cells: [report.modules.length, mostStates(design), luts, ffs, dsps, ...times, failure ?? 'yes'],
  };
}

/** Area and time against the state limit, as Hara, Tomiyama, Honda, Takada and Ishii measured them. */
async function partitioning({ options: { maxStates, ...options }, estimates }: Study): Promise<void> {
  const results = new Results(`tracker.c on ${options.device}`, ['functions', ...HEAD]);
  const add = async (label: string, choice: Options): Promise<number> => {
    const { design, cells } = await measure(
      'tracker',
      { options: { ...options, ...choice }, estimates },
      (source) => runSoftware(source, { random: 10, ...options }, silent),
    );
    results.add(label, ...cells);
    return mostStates(design);
  };
  const inlined = await add('all inlined', { functions: 'inline' });
  const separate = await add('all separate', { functions: 'module' });
  const limits = LIMIT_FRACTIONS.map((fraction) => Math.ceil(separate + fraction * (inlined - separate)));
  for (const limit of maxStates ? [maxStates] : limits)
    await add(`--max-states ${limit}`, { maxStates: limit });
  results.print();
}

/** Sums and differences of edge cases and random doubles, with the host's results. */
function adderTrial(): Trial {
  const shape = { width: 64, immediate: 0, args: [{ width: 64 }, { width: 64 }] };
  const all = floatOperands('fadd', shape, 2 * edgeOperands('fadd', shape).length, 1);
  const stride = Math.floor(all.length / ADDER_CALLS);
  const calls = all
    .filter((_, index) => index % stride === 0)
    .map(([a, b], index) => [a, b, BigInt(index % 2)]);
  const expected = calls.map(([a, b, subtracts]) => ({
    result: evaluate('fadd', shape, [a, b ^ (subtracts << 63n)]),
    after: [a, b, subtracts],
    printed: '',
    halted: false,
  }));
  return { calls, expected };
}

/** The same authors' double-precision adder/subtractor, with and without goto conversion. */
async function adder({ options, estimates }: Study): Promise<void> {
  const results = new Results(`double_adder.c on ${options.device}`, ['clock', 'functions', ...HEAD]);
  const trial = adderTrial();
  for (const clock of options.clock ? [options.clock] : ADDER_CLOCKS) {
    for (const functions of options.functions ? [options.functions] : (['inline', 'goto'] as const)) {
      const study = { options: { ...options, clock, functions }, estimates };
      results.add(clock, functions, ...(await measure('double_adder', study, async () => trial)).cells);
    }
  }
  results.print();
}

const studies: Record<string, (study: Study) => Promise<void>> = { partitioning, adder };

export async function run(args: string[]): Promise<void> {
  const { paths, options, extra } = parseBench(args, ['--estimate']);
  const unknown = paths.find((name) => !Object.hasOwn(studies, name));
  if (unknown)
    throw new UsageError(`there is no study "${unknown}"`, 'Name partitioning, adder, or none for both.');
  for (const name of paths.length > 0 ? paths : Object.keys(studies))
    await studies[name]({ options: { device: 'xc7', ...options }, estimates: Boolean(extra.estimate) });
}
