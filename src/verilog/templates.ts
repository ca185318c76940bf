import { readFileSync } from 'node:fs';
import Handlebars from 'handlebars';
import { entry } from '../support/collections.js';
import { packageFile } from '../support/package-files.js';

const compiled = new Map<string, Handlebars.TemplateDelegate>();

/** Renders `templates/NAME.hbs`. Nothing is escaped unless the result is HTML. */
export function render(name: string, data: object, { html = false } = {}): string {
  const template = entry(compiled, name, () =>
    Handlebars.compile(readFileSync(packageFile(`templates/${name}.hbs`), 'utf8'), { noEscape: !html }),
  );
  return template(data);
}
