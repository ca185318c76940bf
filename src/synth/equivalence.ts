import { runYosys, ToolError, type Files } from '../tools/yosys.js';
import { scriptName } from './mapping.js';

export interface Equivalence {
  equivalent: boolean;
  /** What was shown, and for how many cycles. */
  detail: string;
}

/** Undefined values, and memories without initial values, are zero in both designs. */
function load(file: string, top: string, name: string): string[] {
  return [
    `read_verilog ${file}`,
    `hierarchy -check -top ${scriptName(top)}`,
    'setattr -mod -unset keep_hierarchy',
    'proc',
    'flatten',
    'memory -nordff',
    'techmap',
    'setundef -zero -undriven -init',
    `rename -top ${name}`,
    `design -stash ${name}`,
  ];
}

/** A circuit whose one output is high when the outputs of the two designs differ. */
async function buildMiter(a: string, b: string, top: string): Promise<Files> {
  const script = [
    ...load('a.v', top, 'takt_first'),
    ...load('b.v', top, 'takt_second'),
    'design -copy-from takt_first takt_first',
    'design -copy-from takt_second takt_second',
    'miter -equiv -flatten takt_first takt_second takt_miter',
    'hierarchy -top takt_miter',
    'techmap',
    'dffunmap',
    'aigmap',
    'opt_clean',
    'write_aiger -zinit miter.aig',
  ];
  return (await runYosys(script.join('\n'), { 'a.v': a, 'b.v': b })).files;
}

type Verdict = { kind: 'proved' } | { kind: 'differs'; cycle?: number } | { kind: 'open'; cycles: number };

/**
 * The npm Yosys has ABC only inside its `abc` pass. That gets a gate to map, which its script sets aside while it
 * checks the miter. The script is inline, as a file would be one more than this build of ABC can hold open.
 */
async function askAbc(miter: Files, command: string): Promise<Verdict> {
  const steps = ['strash', '&get -n', 'read_aiger miter.aig', command, 'print_status', '&put', 'if -K 2'];
  const script = `read_verilog gate.v\ntechmap\nabc -lut 2 -script +${steps.join(';').replaceAll(' ', ',')}`;
  const gate = 'module gate(input a, input b, output y); assign y = a & b; endmodule';
  const { log } = await runYosys(script, { ...miter, 'gate.v': gate });
  const verdict = /Status = (-?\d) +Frames = (-?\d+)(?:.* Frame = +(\d+))?/.exec(log);
  if (!verdict) throw new ToolError('ABC', log);
  const [, status, lastFrame, frame] = verdict;
  if (status === '1') return { kind: 'proved' };
  if (status === '0') return { kind: 'differs', cycle: frame ? Number(frame) : undefined };
  return { kind: 'open', cycles: Number(lastFrame) + 1 };
}

/**
 * Whether two designs with the same ports give the same outputs in every cycle, from their initial values and for
 * all inputs. If no proof for all time is found in `seconds`, the first `cycles` are checked, and `detail` says so.
 */
export async function proveEquivalent(
  a: string,
  b: string,
  top: string,
  { cycles, seconds = 60 }: { cycles: number; seconds?: number },
): Promise<Equivalence> {
  let miter: Files;
  try {
    miter = await buildMiter(a, b, top);
  } catch (error) {
    if (!(error instanceof ToolError && /No matching port/.test(error.message))) throw error;
    return { equivalent: false, detail: `the ports differ (${error.message})` };
  }
  let verdict: Verdict =
    seconds > 0 ? await askAbc(miter, `dprove -T ${Math.ceil(seconds)}`) : { kind: 'open', cycles: 0 };
  if (verdict.kind === 'open') verdict = await askAbc(miter, `bmc3 -F ${Math.ceil(cycles)} -T 300`);
  if (verdict.kind === 'proved') return { equivalent: true, detail: 'proved for any number of cycles' };
  if (verdict.kind === 'differs')
    return {
      equivalent: false,
      detail: `the outputs differ${verdict.cycle === undefined ? '' : ` in cycle ${verdict.cycle}`}`,
    };
  return verdict.cycles >= cycles
    ? { equivalent: true, detail: `bounded: proved for the first ${cycles} cycles only` }
    : { equivalent: false, detail: `undecided: time ran out after ${verdict.cycles} of ${cycles} cycles` };
}
