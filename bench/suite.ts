import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { runFlow } from '../src/flow/run.js';
import { silent, TaktError, UsageError } from '../src/support/diagnostics.js';
import { inScratch, parseBench, Results } from './common.js';

/** The C files of a folder that no other file there includes. */
export function sourcesIn(folder: string): string[] {
  const files = readdirSync(folder)
    .filter((name) => /\.[ch]$/.test(name))
    .sort();
  const included = files.flatMap((name) =>
    [...readFileSync(join(folder, name), 'latin1').matchAll(/^\s*#\s*include\s*"([^"]+)"/gm)].map(
      ([, path]) => basename(path),
    ),
  );
  return files
    .filter((name) => name.endsWith('.c') && !included.includes(name))
    .map((name) => join(folder, name));
}

/** Each C or TypeScript file of a folder is a program, and so is each folder in it that holds C files. */
export function programsIn(folder: string): { name: string; sources: string[] }[] {
  const programs = readdirSync(folder, { withFileTypes: true }).map((item) => ({
    name: item.name.replace(/\.(c|ts)$/, ''),
    sources: item.isDirectory()
      ? sourcesIn(join(folder, item.name))
      : /\.(c|ts)$/.test(item.name)
        ? [join(folder, item.name)]
        : [],
  }));
  return programs.filter(({ sources }) => sources.length > 0).sort((a, b) => a.name.localeCompare(b.name));
}

/** A program passes if it agrees with software and, when its top is `main`, returns 0. */
export async function run(args: string[]): Promise<void> {
  const { paths, options, extra } = parseBench(args, ['--synth', '--only <names>']);
  if (paths.length !== 1)
    throw new UsageError(
      '--suite takes one folder',
      'Add --synth for area and clock, --only a,b for some programs, or any option of takt.',
    );
  const results = new Results(paths[0], [
    'program',
    'result',
    'cycles',
    'states',
    'build s',
    ...(extra.synth ? ['ns', 'LUTs', 'FFs', 'DSPs', 'BRAMs'] : []),
  ]);
  for (const { name, sources } of programsIn(paths[0]).filter(
    ({ name }) => extra.only?.split(',').includes(name) ?? true,
  )) {
    try {
      await inScratch(async (out) => {
        const began = performance.now();
        await runFlow(sources, { ...options, out }, { simulate: false, synthesize: false }, silent);
        const seconds = (performance.now() - began) / 1000;
        const { top, runs, failure, states, area, timing } = await runFlow(
          sources,
          { ...options, out },
          { simulate: true, synthesize: Boolean(extra.synth) },
          silent,
        );
        const fault =
          failure ??
          (top === 'main' && Number(runs![0].result ?? 0) !== 0 ? `returns ${runs![0].result}` : undefined);
        if (fault) process.exitCode = 1;
        const measured = area
          ? [timing?.periodNs.toFixed(2) ?? '', area.luts, area.ffs, area.dsps, area.brams]
          : [];
        results.add(
          name,
          fault ?? 'passes',
          runs!.at(-1)?.cycles ?? '',
          states,
          seconds.toFixed(1),
          ...measured,
        );
      });
    } catch (error) {
      process.exitCode = 1;
      results.add(
        name,
        `${error instanceof TaktError ? 'refused' : 'FAULT'}: ${(error as Error).message.split('\n')[0]}`,
      );
    }
  }
  results.print();
}
