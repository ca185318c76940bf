import { Metadata } from './metadata.js';
import { StatementParser, TypeTable } from './statement-parser.js';
import type { BasicBlock, FunctionHeader, Instruction, Module } from './syntax.js';
import { nameOf } from './tokens.js';
import { VOID } from './types.js';

/** A record that ties a whole variable to one value or address. Arithmetic on the value would make the name a lie. */
const plainRecord =
  /^ +#dbg_(declare|value)\(\w+ ([%@][^,]+), !(\d+), !DIExpression\((?:DW_OP_LLVM_convert[^)]*)?\)/;

function parseRecord(line: string): Instruction | undefined {
  const match = plainRecord.exec(line);
  if (!match) return undefined;
  const [, predicate, reference, variable] = match;
  return {
    opcode: 'debug',
    predicate,
    type: VOID,
    operands: [{ type: VOID, kind: reference[0] === '%' ? 'local' : 'global', name: nameOf(reference) }],
    labels: [],
    variable: Number(variable),
  };
}

function parseBody(header: FunctionHeader, lines: string[], types: TypeTable): BasicBlock[] {
  // An entry block without a name takes the number after the parameters'.
  const unnamedEntry = String(header.parameters.filter(({ name }) => /^\d+$/.test(name)).length);
  const blocks: BasicBlock[] = lines[0].startsWith(' ') ? [{ label: unnamedEntry, instructions: [] }] : [];
  for (let index = 0; index < lines.length; index++) {
    let line = lines[index];
    if (line === '') continue;
    if (line[0] !== ' ') {
      blocks.push({ label: nameOf(`%${line.slice(0, line.indexOf(':'))}`), instructions: [] });
      continue;
    }
    if (line.startsWith('  switch ')) while (!lines[index].startsWith('  ]')) line += lines[++index];
    if (line.startsWith('     ')) continue;
    const instruction = line.startsWith('    #')
      ? parseRecord(line)
      : new StatementParser(line, types).instruction();
    if (instruction) blocks[blocks.length - 1].instructions.push(instruction);
  }
  return blocks;
}

/** @param sources the source files as the user named them */
export function parseModule(text: string, sources: string[]): Module {
  const module: Module = { functions: new Map(), globals: new Map(), metadata: new Metadata(sources) };
  const types = new TypeTable();
  const lines = text.split('\n');
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index];
    if (/^!\d/.test(line)) module.metadata.add(line);
    else if (line[0] === '%') types.add(line);
    else if (line[0] === '@') {
      const global = new StatementParser(line, types).global();
      if (global) module.globals.set(global.name, global);
    } else if (line.startsWith('define ')) {
      const header = new StatementParser(line, types).header();
      const end = lines.indexOf('}', index);
      module.functions.set(header.name, {
        ...header,
        blocks: parseBody(header, lines.slice(index + 1, end), types),
      });
      index = end;
    }
  }
  return module;
}
