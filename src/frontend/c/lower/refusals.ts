import { TaktError, type SourceLocation } from '../../../support/diagnostics.js';
import { sourceNameOf } from '../llvm/linker.js';

const unbuildable: { names: RegExp; what: string; remedy: string }[] = [
  {
    names: /^(malloc|calloc|realloc|free|aligned_alloc|posix_memalign|strn?dup)$/,
    what: 'the heap',
    remedy: 'Use an array of fixed size, local or static.',
  },
  { names: /^_*(sig)?(setjmp|longjmp)$/, what: 'a non-local jump', remedy: 'Return an error code instead.' },
  {
    names:
      /^(stdin|f(open|close|read|write|seek|tell|gets|getc|scanf|eof|error)|v?scanf|getc|getchar|gets|getline|open|close|read|write|lseek|rewind|remove|perror)$/,
    what: 'file input and output',
    remedy:
      'Pass the data as arguments of the top, and do the reading and writing in a test program (--testbench).',
  },
  {
    names: /^(v?sn?printf|vf?printf|sscanf)$/,
    what: 'formatting at run time',
    remedy: 'Call printf with a constant format, or put the call under #ifndef __SYNTHESIS__.',
  },
  {
    names: /^(time|clock|clock_gettime|gettimeofday|u?sleep|getenv|system|signal|raise|atexit|errno)$/,
    what: 'the operating system',
    remedy: 'Pass what is needed as an argument of the top, or put the use under #ifndef __SYNTHESIS__.',
  },
];

export function undefinedSymbol(symbol: string, at?: SourceLocation): TaktError {
  const name = sourceNameOf(symbol);
  const known = unbuildable.find(({ names }) => names.test(name));
  if (known)
    return new TaktError(`${name} needs ${known.what}, which hardware does not have`, known.remedy, at);
  return new TaktError(
    `${name} is used but not defined`,
    'Define it, or add the source file that defines it to the command.',
    at,
  );
}

export function unsupportedType(name: string, at?: SourceLocation): TaktError {
  const remedy = name.includes('vector') ? 'Use an array and a loop.' : 'Use float or double.';
  return new TaktError(`${name} cannot be built as hardware`, remedy, at);
}

export function unsupportedOperation(name: string, at?: SourceLocation): TaktError {
  if (name === 'asm' || name === 'callbr') {
    return new TaktError(
      'inline assembly cannot be built as hardware',
      'Write it in C, under #ifdef __SYNTHESIS__ if need be.',
      at,
    );
  }
  if (name === 'atomicrmw' || name === 'cmpxchg') {
    return new TaktError(
      'atomic operations cannot be built as hardware',
      'A design has one thread: use plain variables.',
      at,
    );
  }
  if (/vector|element/.test(name)) return unsupportedType('a vector type', at);
  return new TaktError(
    `the operation ${name} cannot be built as hardware`,
    'Write it in plain C, without the builtin.',
    at,
  );
}
