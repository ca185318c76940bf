import { Program, type Files, type ToolOptions, type ToolResult, type ToolVersion } from './yosys-runner.js';

const nextpnr = new Program('nextpnr-ice40');

/** Runs nextpnr-ice40 in a folder that holds `files`. An error in nextpnr is a `ToolError`. */
export function runNextpnr(args: string[], files: Files, options: ToolOptions = {}): Promise<ToolResult> {
  return nextpnr.run(args, files, options);
}

export function nextpnrVersion(native?: boolean): Promise<ToolVersion> {
  return nextpnr.version(native);
}
