import { fileURLToPath } from 'node:url';

/** The path of a file that ships with Takt, such as `templates/module.hbs`. */
export function packageFile(relative: string): string {
  return fileURLToPath(new URL(`../../${relative}`, import.meta.url));
}
