import { Program, type Files, type ToolOptions, type ToolResult, type ToolVersion } from './yosys-runner.js';

export { textOf, ToolError } from './yosys-runner.js';
export type { Files, ToolOptions, ToolResult, ToolVersion } from './yosys-runner.js';

const yosys = new Program('yosys');

/** Runs a script in a folder that holds `files`. An error in Yosys is a `ToolError`. */
export function runYosys(script: string, files: Files, options: ToolOptions = {}): Promise<ToolResult> {
  return yosys.run(
    ['-Q', '-T', '-s', 'takt-script.ys'],
    { ...files, 'takt-script.ys': `${script}\n` },
    options,
  );
}

export function yosysVersion(native?: boolean): Promise<ToolVersion> {
  return yosys.version(native);
}
