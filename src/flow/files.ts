import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, isAbsolute, join } from 'node:path';
import {
  findNodeAtLocation,
  getNodeValue,
  parseTree,
  printParseErrorCode,
  type ParseError,
} from 'jsonc-parser';
import { TaktError } from '../support/diagnostics.js';
import { optionsSchema, type Options } from './options.js';

const reasons: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  ENOSPC: 'the disk is full',
};

function reasonFor(error: unknown): string {
  const { code = 'unknown' } = error as NodeJS.ErrnoException;
  return reasons[code] ?? code;
}

export function readText(file: string): string {
  try {
    return readFileSync(file, 'utf8').replace(/^\uFEFF/, '');
  } catch (error) {
    throw new TaktError(`cannot read it: ${reasonFor(error)}`, 'Check the path.', { file });
  }
}

/** The options in the `takt.json` beside a source. Its paths count from its own folder. */
export function storedOptions(source: string): Options {
  const file = join(dirname(source), 'takt.json');
  if (!existsSync(file)) return {};
  const text = readText(file);
  const at = (offset: number): { file: string; line: number } => ({
    file,
    line: text.slice(0, offset).split('\n').length,
  });
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  if (!tree || errors.length > 0)
    throw new TaktError(
      `this is not JSON (${printParseErrorCode(errors[0].error)})`,
      'Write one object of options.',
      at(errors[0].offset),
    );
  const parsed = optionsSchema.safeParse(JSON.parse(JSON.stringify(getNodeValue(tree))));
  if (!parsed.success) {
    const [issue] = parsed.error.issues;
    const path = (issue.code === 'unrecognized_keys' ? [issue.keys[0]] : issue.path) as string[];
    const remedy =
      'The options are those of `takt build --help`, in camel case; takt.schema.json describes them.';
    throw new TaktError(
      `${issue.path.length > 0 ? `${issue.path.join('.')}: ` : ''}${issue.message}`,
      remedy,
      at(findNodeAtLocation(tree, path)?.offset ?? 0),
    );
  }
  const options = parsed.data;
  const placed = (path: string): string => (isAbsolute(path) ? path : join(dirname(source), path));
  for (const key of ['out', 'library', 'vectors', 'schedule'] as const)
    if (options[key]) options[key] = placed(options[key]);
  for (const key of ['include', 'testbench'] as const)
    if (options[key]) options[key] = options[key].map(placed);
  if (typeof options.vcd === 'string') options.vcd = placed(options.vcd);
  return options;
}

/** Writes all the files or none: each is complete under another name before any takes its own. */
export async function writeTogether(folder: string, files: Record<string, string>): Promise<void> {
  const drafts = Object.entries(files).map(([name, text]) => ({
    path: join(folder, name),
    draft: join(folder, `.${randomUUID()}.draft`),
    text,
  }));
  try {
    await mkdir(folder, { recursive: true });
    for (const { draft, text } of drafts) await writeFile(draft, text);
    for (const { draft, path } of drafts) await rename(draft, path);
  } catch (error) {
    await Promise.allSettled(drafts.map(({ draft }) => rm(draft, { force: true })));
    throw new TaktError(`cannot write the output: ${reasonFor(error)}`, 'Give --out another folder.', {
      file: folder,
    });
  }
}
