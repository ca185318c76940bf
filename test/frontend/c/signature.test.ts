import { describe, expect, it } from 'vitest';
import { UNSIZED_BYTES, type MemoryParameter } from '../../../src/ir/signature.js';
import { compileText, expectAgreement } from './harness.js';

describe('the signature of the top', () => {
  it('has the widths and signs of scalars, and the layout of structures', async () => {
    const { program } = await compileText(`#include <stdint.h>
      typedef struct { int a : 3; unsigned b : 9; char c[2]; float d; } S;
      S f(char c, uint64_t u, _Bool b, _BitInt(5) w, const double d, S s) { return s; }`);
    const int = (width: number, signed: boolean) => ({ kind: 'int', width, signed });
    const record = {
      kind: 'record',
      width: 64,
      fields: [
        { name: 'a', offset: 0, type: int(3, true) },
        { name: 'b', offset: 3, type: int(9, false) },
        {
          name: 'c',
          offset: 16,
          type: { kind: 'list', width: 16, length: 2, stride: 8, element: int(8, true) },
        },
        { name: 'd', offset: 32, type: { kind: 'float', width: 32 } },
      ],
    };
    expect(program.signature.parameters.map(({ type }) => type)).toEqual([
      ...[int(8, true), int(64, false), int(1, false), int(5, true)],
      ...[{ kind: 'float', width: 64 }, record],
    ]);
    expect(program.signature.result).toEqual(record);
  });

  it('tells arrays from pointers, and finds their lengths', async () => {
    const { program } = await compileText(`#define N 4
      typedef short row[N];
      typedef row grid[2];
      typedef struct { char key[6]; short rounds; } Context;
      struct point { int x, y; };
      __attribute__((noinline)) static void bump(int *p) { ++*p; }
      void f(int a[N * 2], row rows[3], grid g, int one[1], int open[], int *scalar, int *walked,
             Context *context, struct point *point, const int fixed[static restrict 5], int n, int varying[n]);
      void f(int a[N * 2], row rows[3], grid g, int one[1], int open[], int *scalar, int *walked,
             Context *context, struct point *point, const int fixed[static restrict 5], int n, int varying[n]) {
        bump(scalar);
        bump(walked + 1);
        point->y = context->key[n];
      }`);
    const memories = program.signature.parameters.filter((p): p is MemoryParameter => p.kind !== 'scalar');
    expect(
      memories.map(({ name, kind, length, elementBytes }) => [name, kind, length, elementBytes]),
    ).toEqual([
      ['a', 'array', 8, 4],
      ['rows', 'array', 12, 2],
      ['g', 'array', 8, 2],
      ['one', 'array', 1, 4],
      ['open', 'array', undefined, 4],
      ['scalar', 'pointer', 1, 4],
      ['walked', 'array', undefined, 4],
      ['context', 'array', 8, 1],
      ['point', 'pointer', 1, 8],
      ['fixed', 'array', 5, 4],
      ['varying', 'array', undefined, 4],
    ]);
    expect(memories[1].object).toMatchObject({ size: 24, dimensions: [3, 4] });
    expect(memories[4].object.size).toBe(UNSIZED_BYTES);
    expect(program.top.blocks[0].params.map(({ name }) => name)).toEqual(['n']);
  });

  it('is empty for main with a command line', async () => {
    const compiled = await compileText('int main(int argc, char **argv) { return argc + !argv[argc]; }');
    expect(compiled.program.signature.parameters).toEqual([]);
    expect((await expectAgreement(compiled, [[]]))[0].result).toBe(2n);
  });

  it('is that of a static function that nothing calls, if it is asked for', async () => {
    const compiled = await compileText('static int g(int x) { return x + 1; } int main(void) { return 0; }', {
      top: 'g',
    });
    expect((await expectAgreement(compiled, [[4n]]))[0].result).toBe(5n);
  });
});
