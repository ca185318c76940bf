import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';

/** `TAKT_CACHE` names another folder, or is `off`. */
function cacheFolder(): string | undefined {
  const { TAKT_CACHE, XDG_CACHE_HOME } = process.env;
  if (TAKT_CACHE === 'off') return undefined;
  return TAKT_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'takt');
}

/**
 * The result of `compute`, kept on disk under a hash of everything that it depends on, the tool's version included.
 * A cache that cannot be read or written is only slower.
 */
export async function cached<T>(
  kind: string,
  inputs: (string | Uint8Array)[],
  compute: () => Promise<T>,
): Promise<T> {
  const root = cacheFolder();
  if (!root) return compute();
  const hash = createHash('sha256');
  for (const input of inputs) hash.update(`${input.length}:`).update(input);
  const folder = join(root, kind);
  const file = join(folder, hash.digest('hex'));
  try {
    return deserialize(await readFile(file)) as T;
  } catch {
    const result = await compute();
    const draft = `${file}.${randomUUID()}`;
    await mkdir(folder, { recursive: true })
      .then(() => writeFile(draft, serialize(result)))
      .then(() => rename(draft, file))
      .catch(() => rm(draft, { force: true }).catch(() => undefined));
    return result;
  }
}
