import { ts } from 'ts-morph';
import type { Sources } from './project.js';
import { EXPOSE, type Bundle } from './sandbox.js';

/** The key under which a module exposes a default export that has no name. */
export const DEFAULT_EXPORT = 'default';

function boundNames(name: ts.BindingName): string[] {
  if (ts.isIdentifier(name)) return [name.text];
  return name.elements.flatMap((element) => (ts.isBindingElement(element) ? boundNames(element.name) : []));
}

function declaredNames(statement: ts.Statement): string[] {
  if (ts.isFunctionDeclaration(statement))
    return statement.name && statement.body ? [statement.name.text] : [];
  if (!ts.isVariableStatement(statement)) return [];
  if (statement.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.DeclareKeyword)) return [];
  return statement.declarationList.declarations.flatMap(({ name }) => boundNames(name));
}

/** The user's files as JavaScript. Each ends by handing over its module-level values, exported or not. */
export function transpile(sources: Sources): Bundle {
  const modules = sources.files.map((file) => {
    const imports: Record<string, string> = {};
    for (const statement of file.statements) {
      if (!ts.isImportDeclaration(statement) && !ts.isExportDeclaration(statement)) continue;
      const specifier = statement.moduleSpecifier;
      if (!specifier || !ts.isStringLiteral(specifier)) continue;
      const target = sources.checker.getSymbolAtLocation(specifier)?.valueDeclaration;
      if (target && ts.isSourceFile(target)) imports[specifier.text] = target.fileName;
    }
    const names = file.statements.flatMap(declaredNames).join(', ');
    const { outputText, sourceMapText } = ts.transpileModule(`${file.text}\n;${EXPOSE}({ ${names} });`, {
      compilerOptions: { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS, sourceMap: true },
    });
    return {
      id: file.fileName,
      path: sources.pathOf(file),
      code: outputText,
      sourceMap: sourceMapText!,
      imports,
    };
  });
  return { modules, roots: sources.roots.map((file) => file.fileName) };
}
