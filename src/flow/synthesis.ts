import { measuredPath } from '../report/paths.js';
import { leastBy } from '../support/collections.js';
import type { Listener } from '../support/diagnostics.js';
import { synthesize } from '../synth/synthesize.js';
import { compile } from './compile.js';
import { designOf, missedClock, type Design } from './design.js';
import type { Options } from './options.js';
import type { Source } from './source.js';

const CLOSING_ROUNDS = 8;
/** Each new schedule aims this much further than the last one missed by. */
const CLOSING_MARGIN = 0.97;

/** Runs the tools on a design, and adds their figures to its report in place of the estimates' warnings. */
export async function synthesizeDesign(
  design: Design,
  options: Options,
  listener: Listener,
  gateRetiming = false,
): Promise<Design> {
  const { verilog, report, compiled, hardware } = design;
  const { targetNs, device } = compiled;
  const request = {
    verilog,
    top: report.top,
    device: device.name,
    clockMHz: targetNs && 1000 / targetNs,
    seed: options.seed,
    native: options.native,
    gateRetiming,
  };
  const { area, fits, overflow, timing, tools } = await synthesize(request, listener);
  const measured = timing && {
    ...timing,
    met: targetNs ? timing.periodNs <= targetNs : undefined,
    criticalPath: measuredPath(timing.criticalPath, timing.periodNs, hardware.netlist, device),
  };
  const warnings = [...compiled.warnings];
  if (!fits)
    warnings.push({
      message: `the design does not fit ${device.name} (${overflow})`,
      remedy: 'Choose a larger --device, or fewer --units.',
    });
  if (measured?.met === false) {
    const missed = missedClock(
      targetNs!,
      measured.criticalPath,
      options.closeTiming ? 'the best schedule found takes' : 'the longest path takes',
    );
    warnings.push(
      options.closeTiming ? missed : { ...missed, remedy: `Try --close-timing. ${missed.remedy}` },
    );
  }
  return { ...design, warnings, report: { ...report, area, fits, timing: measured, tools } };
}

/** Feeds the measured period back: the next schedule aims lower by as much as the estimate was short. */
export async function closeTiming(
  source: Source,
  first: Design,
  options: Options,
  listener: Listener,
): Promise<Design> {
  const attempts = [first];
  const { targetNs } = first.compiled;
  for (
    let [round, tightening] = [1, 1];
    round < CLOSING_ROUNDS && attempts.at(-1)!.report.timing?.met === false && attempts.at(-1)!.report.fits;
    round++
  ) {
    const {
      report: { timing },
      hardware,
    } = attempts.at(-1)!;
    tightening =
      Math.min(tightening, hardware.timing.periodNs / first.compiled.aimNs!) *
      Math.max(0.8, targetNs! / timing!.periodNs) *
      CLOSING_MARGIN;
    listener.progress(`${timing!.periodNs} ns misses the clock: scheduling again`);
    const design = designOf(source, await compile(source, options, listener, tightening), options);
    if (!attempts.some(({ verilog }) => verilog === design.verilog))
      attempts.push(await synthesizeDesign(design, options, listener));
  }
  return leastBy(attempts, ({ report }) => (report.fits ? (report.timing?.periodNs ?? 0) : Infinity))!;
}
