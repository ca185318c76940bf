import { inspect, type Unit } from './translate.js';

/** `pointer`, or the first dimension of an array parameter: its length, or `open` if that is no constant. */
export type DeclaredLength = number | 'open' | 'pointer';

const escaped = (name: string): string => name.replaceAll('$', '\\$');

function lengthAfter(name: string, text: string): DeclaredLength | undefined {
  const inBrackets = new RegExp(`(?<![\\w$\\[])${escaped(name)}\\[([^\\]]*)\\]`).exec(text)?.[1];
  if (inBrackets === undefined) return undefined;
  return Number(inBrackets.replace(/\b(static|const|volatile|_*restrict)\b/g, '')) || 'open';
}

function lengthOfType(name: string, printed: string): DeclaredLength {
  const declaration = new RegExp(
    `^(?:typedef |\\} ).*(?<![\\w$])${escaped(name)}(?:\\[.*\\])?(?: __attr.*)?;$`,
    'm',
  );
  const line = declaration.exec(printed)?.[0];
  return line ? lengthOfDeclarator(name, line, printed) : 'pointer';
}

function lengthOfDeclarator(name: string, declaration: string, printed: string): DeclaredLength {
  const typeName = new RegExp(`([\\w$]+) ${escaped(name)}(?![\\w$])`).exec(declaration)?.[1];
  const viaTypedef = typeName && typeName !== name && !/^(const|volatile|_*restrict)$/.test(typeName);
  return lengthAfter(name, declaration) ?? (viaTypedef ? lengthOfType(typeName, printed) : 'pointer');
}

/**
 * How a function's pointer parameters were written. An array parameter is a pointer in the IR and in the debug
 * information, but clang prints it as declared, with its length worked out.
 */
export async function declaredLengths(
  unit: Unit,
  func: string,
): Promise<(parameter: string) => DeclaredLength> {
  const printed = await inspect(unit, ['-ast-print']);
  // A definition in the old style has its parameters' declarations between the parenthesis and the brace.
  const definition = new RegExp(
    `^(?:\\S.*[ *])?${escaped(func)}(\\(.*\\).* \\{$|\\([\\w$, ]*\\)[^;\\n].*;\\n(?:.*;\\n)*? ?\\{)`,
    'm',
  );
  const parameters = definition.exec(printed)?.[1] ?? '';
  return (parameter) => lengthOfDeclarator(parameter, parameters, printed);
}
