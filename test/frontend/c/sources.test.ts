import { relative } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Interpreter } from '../../../src/ir/interpreter.js';
import { operationsOf } from '../../../src/ir/program.js';
import { compileFiles, compileText, expectAgreement, writeFiles } from './harness.js';

describe('source files', () => {
  it('are linked, each with statics and structures of its own', async () => {
    const path = writeFiles({
      'a.c': `struct s { char c; int v; }; static struct s own = {1, 2}; int shared; int other(int);
        static int helper(int x) { return own.v += x; }
        int a(int x) { shared += x; return helper(x) + other(x); }`,
      'b.c': `struct s { int v; }; static struct s own = {100}; int shared = 1000;
        static int helper(int x) { return own.v -= x; }
        int other(int x) { return helper(x) + shared; }`,
    });
    const outcomes = await expectAgreement(await compileFiles([path('a.c'), path('b.c')]), [[1n], [2n]]);
    expect(outcomes.map(({ result }) => result)).toEqual([1103n, 1105n]);
  });

  it('include what a C compiler would find', async () => {
    const elsewhere = writeFiles({ 'far.h': '#define FAR 1000' });
    const path = writeFiles({
      'my src/k.c': Buffer.from(
        `/* caf\xe9 */\n#include "../up.h"\n#include "up.h"\n#include <lib.h>\n#include "${elsewhere('far.h')}"
        #include TABLE\nint k(int x) { return twice(x) + UP + NEAR + FAR + table + EXTRA; }`,
        'latin1',
      ),
      'up.h': '#define UP 10',
      'my src/up.h': '#define NEAR 100',
      'my src/data.inc': 'const int table = 10000;',
      'include/lib.h': '\nstatic int twice(int x) { return x * 6; }',
    });
    const [source, include] = [path('my src/k.c'), path('include')].map((file) => relative('.', file));
    const { program } = await compileFiles([source], {
      includeDirs: [include],
      defines: ['TABLE="data.inc"', 'EXTRA'],
    });
    expect(new Interpreter(program).call([1n]).result).toBe(11117n);
    expect(program.top.at).toEqual({ file: source, line: 7 });
    expect([...operationsOf(program.top)][0].at).toMatchObject({ file: `${include}/lib.h`, line: 2 });
  });

  it('may be C23, and see __SYNTHESIS__', async () => {
    const { program } = await compileText(
      '#ifdef __SYNTHESIS__\nbool f(bool x) { return x == false; }\n#endif',
    );
    expect(new Interpreter(program).call([0n]).result).toBe(1n);
  });

  it('give their names to values and objects', async () => {
    const { program } = await compileText(`int f(int n) {
      static short seen[4][8];
      int total = 0;
      for (int i = 0; i < n; i++) total += seen[i & 3][n & 7]++;
      return total;
    }`);
    const header = program.top.blocks.find((block) => block.loop)!;
    expect(header.loop!.at!.line).toBe(4);
    expect(header.params.map(({ name }) => name).sort()).toEqual(['i', 'total']);
    const object = [...operationsOf(program.top)].find((value) => value.object)!.object;
    expect(object).toMatchObject({ name: 'seen', lifetime: 'static', dimensions: [4, 8], at: { line: 2 } });
  });
});

describe('a refusal names the line', () => {
  it.each([
    ['int f(void) {\n return 1 +; }', /expected expression/],
    ['\n#include "absent.h"', /'absent.h' file not found/],
    ['int f(int n) {\n return n < 2 ? n : f(n - 1) * f(n - 2) + 1; }', /recursion.*f calls f/],
    ['#include <stdlib.h>\nint f(int n) { int *p = malloc(n); p[n / 8] = 1; return p[1]; }', /heap/],
    ['int f(int n) {\n int a[n]; a[n / 2] = 1; return a[1]; }', /length is known only at run time/],
    ['int g(int); int f(int n) {\n return g(n); }', /g is used but not defined/],
    ['extern int v; int f(void) {\n return v; }', /v is used but not defined/],
    ['void f(void) {\n __asm__ volatile("nop"); }', /inline assembly/],
    ['\n#include <setjmp.h>\njmp_buf b; int f(void) { return setjmp(b); }', /setjmp/],
    ['double f(double x) {\n return x * 1.1L; }', /long double/],
    [
      'typedef int V __attribute__((vector_size(16))); V v; int f(int i) {\n v = v * v + i; return v[i]; }',
      /vector/,
    ],
    ['#include <stdio.h>\nint f(void) { return fopen("a", "r") != 0; }', /file input/],
    ['#include <stdio.h>\nint f(int x) { return printf("%d", x); }', /result of printf/],
    ['\nint f(int **p) { return **p; }', /holds a pointer/],
    ['int v;\nint *f(void) { return &v; }', /result of f holds a pointer/],
  ])('%j', async (text, message) => {
    await expect(compileText(text)).rejects.toMatchObject({
      name: 'TaktError',
      message: expect.stringMatching(message),
      at: { file: expect.stringMatching(/f\.c$/), line: 2 },
    });
  });

  it('of a second definition', async () => {
    const path = writeFiles({ 'a.c': 'int a(void) { return 1; }', 'b.c': '\nint a(void) { return 2; }' });
    await expect(compileFiles([path('a.c'), path('b.c')])).rejects.toMatchObject({
      at: { file: path('b.c'), line: 2 },
    });
  });

  it('or the functions that could be the top', async () => {
    await expect(compileText('void g(void) {} void h(void) {}')).rejects.toMatchObject({
      remedy: 'Give --top one of: g, h.',
    });
  });
});
