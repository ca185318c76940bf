import { basename } from 'node:path';
import { columns } from '../src/flow/compare.js';
import { compile } from '../src/flow/compile.js';
import { designOf } from '../src/flow/design.js';
import { defaultStyle } from '../src/flow/hardware.js';
import type { Options } from '../src/flow/options.js';
import { loadSource } from '../src/flow/source.js';
import { synthesizeDesign } from '../src/flow/synthesis.js';
import { range } from '../src/support/collections.js';
import { silent } from '../src/support/diagnostics.js';
import { geometricMean, median, parseBench, Results } from './common.js';

/** The defaults with one choice changed, to show that they are the best. */
const VARIANTS: typeof columns = [
  { name: 'critical', style: { ...defaultStyle, retime: 'critical' } },
  { name: 'unretimed', style: { ...defaultStyle, retime: 'none' } },
];

/** Builds each file once, in the baseline style and in others, so that all have the same cycles. */
export async function run(args: string[]): Promise<void> {
  const { paths, options: given, extra } = parseBench(args, ['--seeds <n>', '--columns <names>']);
  const options: Options = { clock: 'fastest', pipeline: 'off', ...given };
  const names = ['baseline', ...(extra.columns ?? 'both,default').split(',')];
  const styles = [...columns, ...VARIANTS].filter(({ name }) => names.includes(name));
  const results = new Results(`MHz (median of the seeds) and cells`, [
    'program',
    'states',
    ...styles.flatMap(({ name }) => [`${name} MHz`, 'cells']),
  ]);
  const figures: number[][] = [];
  for (const file of paths) {
    const source = await loadSource([file], options, silent);
    const compiled = await compile(source, options, silent);
    const seeds = range(
      compiled.device.timingSource === 'place-and-route' ? Number(extra.seeds ?? 3) : 1,
    ).map((index) => index + 1);
    const row: number[] = [];
    for (const { style, gateRetiming } of styles) {
      const design = designOf(source, compiled, { ...options, ...style });
      const reports = [];
      for (const seed of seeds)
        reports.push((await synthesizeDesign(design, { ...options, seed }, silent, gateRetiming)).report);
      row.push(
        reports[0].fits ? median(reports.map(({ timing }) => timing!.fmaxMHz)) : NaN,
        reports[0].area!.cells,
      );
    }
    figures.push(row);
    const states = compiled.hardware.bindings[0].machine.states.length;
    results.add(
      basename(file),
      states,
      ...row.map((figure, index) =>
        Number.isNaN(figure) ? 'does not fit' : figure.toFixed(1 - (index % 2)),
      ),
    );
  }
  const ratios = range(2 * styles.length).map((column) =>
    geometricMean(figures.map((row) => row[column] / row[column % 2])),
  );
  results.add('to baseline', '', ...ratios.map((ratio) => `${ratio.toFixed(2)}x`));
  results.print();
}
