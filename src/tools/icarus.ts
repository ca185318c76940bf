import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import {
  ask,
  COMPILE_DEADLINE_SECONDS,
  inFolder,
  runProgram,
  verilogFiles,
  type Simulator,
} from './simulators.js';

/** Icarus Verilog: quick to start, slow to run, and the only simulator that sees X. */
export const icarus: Simulator = {
  isInstalled: async () => (await ask('iverilog', '-V')) !== undefined,

  run: (job) =>
    inFolder(job.files, async (folder) => {
      const compile = ['-g2005', '-o', 'simulation', '-s', job.topModule, ...verilogFiles(job)];
      await runProgram('iverilog', compile, folder, COMPILE_DEADLINE_SECONDS);
      // Icarus refuses some characters in a file name, so the waveform is written under a plain one first.
      const waves = job.vcdPath ? ['+vcd=waves.vcd'] : [];
      const output = await runProgram('vvp', ['-n', 'simulation', ...waves], folder, job.deadlineSeconds);
      if (job.vcdPath) await copyFile(join(folder, 'waves.vcd'), job.vcdPath);
      return output;
    }),
};
