import { existsSync } from 'node:fs';
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { packageFile } from '../support/package-files.js';
import { cached } from './cache.js';
import {
  ask,
  COMPILE_DEADLINE_SECONDS,
  inFolder,
  runProgram,
  verilogFiles,
  type SimulationJob,
  type Simulator,
} from './simulators.js';

// prettier-ignore
const VERILATOR_FLAGS = [
  '--cc', '--prefix', 'Vtestbench', '--Mdir', 'model', '--default-language', '1364-2005', '-DTAKT_CYCLE_BASED',
  '--x-assign', 'unique', '--x-initial', 'unique', '-Wno-fatal', '-Wno-lint', '-Wno-style',
];

function compiler(): string {
  return process.env.CXX || 'c++';
}

function includeAll(files: string[]): string {
  return files.map((file) => `#include "${file}"\n`).join('');
}

/** Verilator's own library takes longer to compile than most designs, so its object file is kept. */
async function runtimeObject(includes: string, flags: string[]): Promise<Uint8Array> {
  const sources = ['verilated.cpp', 'verilated_threads.cpp', 'verilated_vcd_c.cpp'];
  const text = includeAll(sources.filter((name) => existsSync(join(includes, name))));
  const versions = [await ask('verilator', '--version'), await ask(compiler(), '--version')];
  return cached('verilator-runtime', [versions.join(), process.arch, text, ...flags], () =>
    inFolder({ 'runtime.cpp': text }, async (folder) => {
      await runProgram(compiler(), [...flags, '-O0', '-c', 'runtime.cpp'], folder, COMPILE_DEADLINE_SECONDS);
      return readFile(join(folder, 'runtime.o'));
    }),
  );
}

/** Compiles the model as one translation unit: its files are small beside the headers that each would read. */
async function build(job: SimulationJob, folder: string): Promise<void> {
  const trace = job.vcdPath ? ['--trace'] : [];
  const translate = [...VERILATOR_FLAGS, ...trace, '--top-module', job.topModule, ...verilogFiles(job)];
  await runProgram('verilator', translate, folder, COMPILE_DEADLINE_SECONDS);

  const includes = join((await ask('verilator', '--getenv', 'VERILATOR_ROOT'))!.trim(), 'include');
  const flags = ['-std=gnu++17', '-w', '-pthread', `-I${includes}`, `-I${join(includes, 'vltstd')}`];
  const model = (await readdir(join(folder, 'model'))).filter((name) => name.endsWith('.cpp')).sort();
  const main = await readFile(packageFile('testbench/verilator-main.cpp'), 'utf8');
  await writeFile(join(folder, 'main.cpp'), includeAll(model) + main);
  await writeFile(join(folder, 'runtime.o'), await runtimeObject(includes, flags));
  const compile = [...flags, '-O1', '-Imodel', `-DVM_TRACE=${trace.length}`, 'main.cpp', 'runtime.o'];
  await runProgram(compiler(), [...compile, '-o', 'simulation'], folder, COMPILE_DEADLINE_SECONDS);
}

/** Verilator: seconds to compile, then fast. It needs a C++ compiler. */
export const verilator: Simulator = {
  isInstalled: async () =>
    (await ask('verilator', '--version')) !== undefined && (await ask(compiler(), '--version')) !== undefined,

  run: (job) =>
    inFolder(job.files, async (folder) => {
      await build(job, folder);
      const args = job.vcdPath ? [job.vcdPath] : [];
      return runProgram(join(folder, 'simulation'), args, folder, job.deadlineSeconds);
    }),
};
