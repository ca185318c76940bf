import { Exit, runLLVM } from '@yowasp/clang';

/** The root folder of the tool's own file system, by file name. */
export type ToolFiles = Record<string, string | Uint8Array>;

export interface ToolResult {
  succeeded: boolean;
  /** The file that was asked for, or else the standard output. */
  output: Uint8Array;
  diagnostics: string;
}

export async function runTool(args: string[], files: ToolFiles, outputFile?: string): Promise<ToolResult> {
  const [stdout, stderr]: Uint8Array[][] = [[], []];
  let [succeeded, written]: [boolean, unknown] = [true, undefined];
  try {
    const tree = await runLLVM(args, files, {
      stdout: (bytes) => bytes && stdout.push(bytes.slice()),
      stderr: (bytes) => bytes && stderr.push(bytes.slice()),
      decodeASCII: false,
      fetchProgress: () => undefined,
    });
    written = outputFile && tree?.[outputFile];
  } catch (error) {
    if (!(error instanceof Exit)) {
      throw new Error(`${args[0]} crashed: ${Buffer.concat(stderr).toString()}${error}`, { cause: error });
    }
    succeeded = false;
  }
  const output = written instanceof Uint8Array ? written : new Uint8Array(Buffer.concat(stdout));
  return { succeeded, output, diagnostics: Buffer.concat(stderr).toString() };
}
