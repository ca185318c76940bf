import { runYosys, textOf, ToolError } from '../tools/yosys.js';
import { designFile, scriptName } from './mapping.js';

/** What Yosys's `check -assert` would refuse, and every latch. Empty for a sound design. */
export async function checkVerilog(verilog: string, top: string): Promise<string[]> {
  const script = [
    `read_verilog ${designFile}`,
    `hierarchy -check -top ${scriptName(top)}`,
    'proc',
    'flatten',
    // Without -assert, it goes on to list every problem.
    'tee -q -o check.log check',
  ];
  try {
    const { log, files } = await runYosys(script.join('\n'), { [designFile]: verilog });
    const warnings = textOf(files['check.log']).matchAll(/^Warning: (.*(?:\n +.*)*)/gm);
    const latches = log.matchAll(/^Latch inferred for signal `(.*?)' from/gm);
    return [
      ...[...warnings].map((match) => match[1]),
      ...[...latches].map((match) => `latch for ${match[1]}`),
    ];
  } catch (error) {
    if (error instanceof ToolError) return [error.message];
    throw error;
  }
}
