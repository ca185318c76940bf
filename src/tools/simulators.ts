import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DeadlineError } from './worker.js';

/** A testbench to run. With `TAKT_CYCLE_BASED` defined, its top has the ports `ap_clk` and `finished`. */
export interface SimulationJob {
  /** By name: the Verilog files (`.v`) and the data that they read. */
  files: Record<string, string>;
  topModule: string;
  /** An absolute path. */
  vcdPath?: string;
  /** For the run itself; past it, a `DeadlineError` is thrown. */
  deadlineSeconds: number;
}

export interface Simulator {
  isInstalled(): Promise<boolean>;
  /** Gives the standard output, one character a byte. */
  run(job: SimulationJob): Promise<string>;
}

export const COMPILE_DEADLINE_SECONDS = 3600;
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function verilogFiles(job: SimulationJob): string[] {
  return Object.keys(job.files).filter((name) => name.endsWith('.v'));
}

/** Does some work in a temporary folder that holds `files`. */
export async function inFolder<T>(
  files: Record<string, string | Uint8Array>,
  work: (folder: string) => Promise<T>,
): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'takt-'));
  try {
    for (const [name, contents] of Object.entries(files)) await writeFile(join(folder, name), contents);
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** The standard output of a program that must succeed, one character a byte. It ends when Takt does. */
export async function runProgram(
  program: string,
  args: string[],
  folder: string | undefined,
  deadlineSeconds: number,
): Promise<string> {
  const { execa } = await import('execa');
  const run = await execa(program, args, {
    cwd: folder,
    stdin: 'ignore',
    encoding: 'latin1',
    stripFinalNewline: false,
    maxBuffer: 2 ** 28,
    timeout: Math.min(Math.ceil(deadlineSeconds * 1000), LONGEST_TIMER_MS),
    forceKillAfterDelay: 500,
    reject: false,
  });
  if (run.timedOut) throw new DeadlineError(`${program} took over ${Math.round(deadlineSeconds)} s`);
  if (run.failed) throw new Error(`${run.shortMessage}\n${(run.stderr || run.stdout || '').slice(0, 4000)}`);
  return run.stdout;
}

const answers = new Map<string, Promise<string | undefined>>();

/** What a program answers to a question such as `--version`; nothing if it is not installed. */
export function ask(program: string, ...args: string[]): Promise<string | undefined> {
  const key = JSON.stringify([process.env.PATH, program, args]);
  if (!answers.has(key))
    answers.set(
      key,
      runProgram(program, args, undefined, 60).catch(() => undefined),
    );
  return answers.get(key)!;
}
