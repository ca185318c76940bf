import { readdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { describe, expect, test } from 'vitest';
import { randomOptions } from '../../bench/random-options.js';
import { tryTypeScript } from '../../bench/random.js';
import { loadSource } from '../../src/flow/source.js';
import { range } from '../../src/support/collections.js';
import { silent } from '../../src/support/diagnostics.js';
import { packageFile } from '../../src/support/package-files.js';
import {
  allStyles,
  build,
  expectAgreement,
  expectLintFree,
  expectSound,
  fileOf,
  schedule,
  trialOf,
} from '../support/hardware.js';
import { hasIcarus } from '../support/simulators.js';

const sourcesIn = (folder: string) =>
  readdirSync(packageFile(folder))
    .filter((name) => /\.(c|ts)$/.test(name))
    .sort()
    .map((name, index) => ({ name, index, file: join(packageFile(folder), name) }));

describe.skipIf(!hasIcarus)('hardware agrees with software', () => {
  test.each(sourcesIn('examples'))(
    'the example $name, in three styles of equal cycles',
    async ({ file, index }) => {
      const source = await loadSource([file], {}, silent);
      const [styled, trial] = [await schedule(source), await trialOf(source, 3)];
      const design = styled();
      const cycles = await expectAgreement(design, trial);
      await expectSound(design);
      for (const step of [0, 1]) {
        const style = allStyles[((2 * index + step) * 17) % allStyles.length];
        expect(await expectAgreement(styled(style), trial)).toEqual(cycles);
      }
    },
  );

  test.each(sourcesIn('test/programs'))(
    '$name under three draws of options',
    async ({ name, file, index }) => {
      const source = await loadSource([file], { top: parse(name).name, functions: 'goto' }, silent);
      const trial = await trialOf(source, 5);
      for (const draw of range(3)) {
        const design = await build(source, randomOptions(3 * index + draw));
        await expectAgreement(design, trial);
        await expectLintFree(design);
      }
    },
  );

  test('a TypeScript kernel is tried with a divisor of 0, which has a meaning there', async () => {
    const text = `import type { i8, i16 } from 'takt-hls/types';
      export function top(a: i8, b: i8): i16 { return ((a / b) | 0) + ((a % b) | 0); }`;
    const source = await loadSource([fileOf('top.ts', text)], {}, silent);
    const trial = await trialOf(source, 8);
    expect(trial.calls.map(([, b]) => b)).toContain(0n);
    await expectAgreement(await build(source), trial);
  });

  test.each(range(10).map((index) => index + 1))(
    'random TypeScript program %i under random options',
    async (seed) => {
      expect(await tryTypeScript(seed, { simulator: 'icarus', random: 3 })).toEqual({ kind: 'agrees' });
    },
  );
});
