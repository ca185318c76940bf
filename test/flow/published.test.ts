import { expect, test } from 'vitest';
import { z } from 'zod';
import { optionsSchema } from '../../src/flow/options.js';
import { loadSource } from '../../src/flow/source.js';
import { silent } from '../../src/support/diagnostics.js';
import { packageFile } from '../../src/support/package-files.js';
import { build } from '../support/hardware.js';

// `npx vitest run published --update` writes these files again.

test('takt.schema.json describes the options', async () => {
  const schema = { title: 'takt.json', ...z.toJSONSchema(optionsSchema, { target: 'draft-7' }) };
  await expect(`${JSON.stringify(schema, null, 2)}\n`).toMatchFileSnapshot(packageFile('takt.schema.json'));
});

test('rtl-out/gcd/gcd.v is what examples/gcd.ts becomes', async () => {
  const { verilog } = await build(await loadSource([packageFile('examples/gcd.ts')], {}, silent));
  await expect(verilog).toMatchFileSnapshot(packageFile('rtl-out/gcd/gcd.v'));
});
