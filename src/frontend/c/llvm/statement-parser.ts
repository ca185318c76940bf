import { floatFromBits, floatToBits } from '../../../ir/float.js';
import { entry } from '../../../support/collections.js';
import type { FunctionHeader, GlobalVariable, Instruction, Operand } from './syntax.js';
import { nameOf, Tokens, unquote } from './tokens.js';
import {
  arrayType,
  floatType,
  intType,
  nestedMember,
  POINTER,
  structType,
  unsupportedType,
  VOID,
  type Type,
} from './types.js';

const basicTypes = new Map<string, Type>([
  ['void', VOID],
  ['ptr', POINTER],
  ['float', floatType(32)],
  ['double', floatType(64)],
  ['metadata', VOID],
  ['fp128', unsupportedType('long double', 16)],
  ['half', unsupportedType('half-precision floating point', 2)],
  ['bfloat', unsupportedType('half-precision floating point', 2)],
]);

const words = (text: string): Set<string> => new Set(text.split(' '));
const binaries = words('add sub mul udiv sdiv urem srem and or xor shl lshr ashr fadd fsub fmul fdiv frem');
const casts = words(
  'trunc zext sext fptrunc fpext fptoui fptosi uitofp sitofp ptrtoint ptrtoaddr inttoptr bitcast',
);
const zeros = words('null undef poison zeroinitializer false none');
const otherValueWords = words('true getelementptr blockaddress splat asm add sub mul xor');

/** The named structures of a module. */
export class TypeTable {
  private readonly bodies = new Map<string, string>();
  private readonly types = new Map<string, Type>();

  /** Takes a line `%name = type …`. */
  add(line: string): void {
    const [name, body] = line.split(' = type ');
    this.bodies.set(name, body === 'opaque' ? '{}' : body);
  }

  get(name: string): Type {
    return entry(this.types, name, () => new StatementParser(this.bodies.get(name)!, this).type());
  }
}

/** Parses one statement, as LLVM prints it. Flags and attributes that change no result are passed over. */
export class StatementParser extends Tokens {
  constructor(
    text: string,
    private readonly named: TypeTable,
  ) {
    super(text);
  }

  /** The next type, after any keywords. */
  type(): Type {
    for (;;) {
      const token = this.next();
      const basic = basicTypes.get(token);
      if (basic) return basic;
      if (/^i\d+$/.test(token)) return intType(Number(token.slice(1)));
      if (token[0] === '%') return this.named.get(token);
      if (token === '{') return this.struct(false);
      if (token === '<' && this.accept('{')) return this.struct(true);
      if (token === '[' || token === '<') {
        const length = Number(this.next());
        const element = this.type();
        this.next();
        return token === '['
          ? arrayType(element, length)
          : unsupportedType('a vector type', length * element.size);
      }
      this.skipGroup();
    }
  }

  private struct(packed: boolean): Type {
    const fields = this.list('}', () => this.type());
    if (packed) this.expect('>');
    return structType(fields, packed);
  }

  private attributes(): Pick<Operand, 'byValue' | 'alignment'> | undefined {
    let found: Pick<Operand, 'byValue' | 'alignment'> | undefined;
    for (let word = this.peek(); /^[a-z_]+$/.test(word); word = this.peek()) {
      if (zeros.has(word) || casts.has(word) || otherValueWords.has(word)) break;
      this.next();
      if (word === 'align') found = { ...found, alignment: Number(this.next()) };
      else if (word === 'byval' && this.accept('(')) {
        found = { ...found, byValue: this.type() };
        this.expect(')');
      } else this.skipGroup();
    }
    return found;
  }

  private operand(): Operand {
    const type = this.type();
    const attributes = this.attributes();
    return Object.assign(this.value(type), attributes);
  }

  private value(type: Type): Operand {
    const token = this.next();
    if (token[0] === '%') return { type, kind: 'local', name: nameOf(token) };
    if (token[0] === '@') return { type, kind: 'global', name: nameOf(token) };
    if (/^-?\d/.test(token)) return { type, kind: 'bits', bits: literalBits(token, type) };
    if (token === 'true' || zeros.has(token)) return { type, kind: 'bits', bits: token === 'true' ? 1n : 0n };
    if (token.startsWith('c"')) return { type, kind: 'bytes', bytes: unquote(token) };
    if (token === '[' || token === '{' || token === '<') {
      const packed = token === '<' && this.accept('{');
      const elements = this.list(token === '[' ? ']' : token === '<' && !packed ? '>' : '}', () =>
        this.operand(),
      );
      if (packed) this.expect('>');
      return { type, kind: 'aggregate', elements };
    }
    if (token === 'splat' || token[0] === '!') {
      this.skipGroup();
      return { type, kind: 'bits', bits: 0n };
    }
    while (!this.accept('(')) this.next();
    if (token === 'blockaddress')
      return { type, kind: 'label', name: nameOf(this.list(')', () => this.next())[1]) };
    const expression: Instruction = { opcode: token, type, operands: [], labels: [] };
    if (binaries.has(token)) expression.operands = this.list(')', () => this.operand());
    else {
      this.operation(expression);
      this.expect(')');
    }
    return { type, kind: 'expression', expression };
  }

  /** Passes a comma, unless only alignment and metadata follow it. */
  private more(): boolean {
    return this.peek(1)[0] !== '!' && this.peek(1) !== 'align' && this.accept(',');
  }

  private operands(): Operand[] {
    const operands = [this.operand()];
    while (this.more()) operands.push(this.operand());
    return operands;
  }

  private label(): string {
    this.accept(',');
    this.accept('label');
    return nameOf(this.next());
  }

  instruction(): Instruction {
    const result = this.peek(1) === '=' ? nameOf(this.next()) : undefined;
    this.accept('=');
    if (this.peek(1) === 'call') this.next();
    const instruction: Instruction = { opcode: this.next(), result, type: VOID, operands: [], labels: [] };
    if (!this.terminator(instruction)) this.operation(instruction);
    instruction.alignment = this.numberAfter('align');
    instruction.location = this.numberAfter('!dbg');
    instruction.loop = this.numberAfter('!llvm.loop');
    return instruction;
  }

  private terminator({ opcode, operands, labels }: Instruction): boolean {
    if (opcode === 'ret') {
      if (!this.accept('void')) operands.push(this.operand());
    } else if (opcode === 'br') {
      if (this.peek() !== 'label') operands.push(this.operand());
      labels.push(this.label());
      if (operands.length > 0) labels.push(this.label());
    } else if (opcode === 'switch' || opcode === 'indirectbr') {
      operands.push(this.operand());
      if (opcode === 'switch') labels.push(this.label());
      this.accept(',');
      this.expect('[');
      this.list(']', () => {
        if (opcode === 'switch') operands.push(this.operand());
        labels.push(this.label());
      });
    } else return false;
    return true;
  }

  private operation(into: Instruction): void {
    const { opcode } = into;
    if (binaries.has(opcode) || opcode === 'icmp' || opcode === 'fcmp') {
      const compares = !binaries.has(opcode);
      while (compares && /^[a-z]+$/.test(this.peek()) && !basicTypes.has(this.peek()))
        into.predicate = this.next();
      const first = this.operand();
      this.expect(',');
      into.operands = [first, this.value(first.type)];
      into.type = compares ? intType(1) : first.type;
    } else if (casts.has(opcode)) {
      into.operands = [this.operand()];
      into.type = this.type();
    } else if (opcode === 'call') this.call(into);
    else if (opcode === 'phi') this.phi(into);
    else if (opcode === 'load' || opcode === 'alloca' || opcode === 'getelementptr') {
      into.elementType = this.type();
      into.type = opcode === 'load' ? into.elementType : POINTER;
      if (this.more()) into.operands = this.operands();
    } else if (opcode === 'extractvalue' || opcode === 'insertvalue') {
      into.operands = opcode === 'insertvalue' ? [this.operand(), this.operand()] : [this.operand()];
      for (into.path = []; this.more();) into.path.push(Number(this.next()));
      const { type } = into.operands[0];
      into.type = opcode === 'insertvalue' ? type : nestedMember(type, into.path).type;
    } else if (['store', 'select', 'freeze', 'fneg', 'extractelement', 'insertelement'].includes(opcode)) {
      into.operands = this.operands();
      if (opcode !== 'store') into.type = into.operands.at(-1)!.type;
    }
  }

  private call(into: Instruction): void {
    into.type = this.type();
    this.skipGroup();
    if (this.accept('asm')) {
      into.opcode = 'asm';
      return;
    }
    const callee = this.value(POINTER);
    this.expect('(');
    into.operands = [callee, ...this.list(')', () => this.operand())];
  }

  private phi(into: Instruction): void {
    into.type = this.type();
    do {
      this.expect('[');
      into.operands.push(this.value(into.type));
      into.labels.push(this.label());
      this.expect(']');
    } while (this.more());
  }

  /** Takes a line that begins with `define`. */
  header(): FunctionHeader {
    const result = this.type();
    const name = nameOf(this.next());
    const header: FunctionHeader = { name, result, parameters: [], variadic: false };
    this.expect('(');
    this.list(')', () => {
      if (this.accept('...')) header.variadic = true;
      else header.parameters.push(this.operand() as Operand & { kind: 'local' });
    });
    header.subprogram = this.numberAfter('!dbg');
    return header;
  }

  /** Nothing, for a variable that is only declared. */
  global(): GlobalVariable | undefined {
    const name = nameOf(this.next());
    while (this.peek() !== 'global' && this.peek() !== 'constant') {
      if (this.next().startsWith('extern')) return undefined;
    }
    const constant = this.next() === 'constant';
    return { name, constant, initializer: this.operand(), debugInfo: this.numberAfter('!dbg') };
  }
}

function literalBits(token: string, type: Type): bigint {
  if (type.kind === 'unsupported') return 0n;
  if (type.kind !== 'float') return BigInt.asUintN(type.width, BigInt(token));
  if (!token.startsWith('0x')) return floatToBits(Number(token), type.width);
  // Singles are written as doubles too, and a NaN must keep its sign and payload.
  const bits = BigInt(token);
  if (type.width === 64) return bits;
  const value = floatFromBits(bits, 64);
  if (!Number.isNaN(value)) return floatToBits(value, 32);
  return ((bits >> 63n) << 31n) | 0x7f800000n | ((bits >> 29n) & 0x7fffffn);
}
