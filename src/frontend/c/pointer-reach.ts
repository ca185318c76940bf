import { isComparison } from '../../ir/operations.js';
import { isConstant, operationsOf, type Func, type Value } from '../../ir/program.js';
import type { MemoryParameter } from '../../ir/signature.js';
import { append, entry } from '../../support/collections.js';

/** Whether the functions can touch nothing through an argument but its first element. */
export function touchesFirstOnly(functions: Func[], { object, elementBytes }: MemoryParameter): boolean {
  const users = new Map<Value, Value[]>();
  const copies = new Map<Value, Value[]>();
  const returned = new Set<Value>();
  for (const value of operationsOf(...functions)) {
    for (const arg of value.args) append(users, arg, value);
    value.callee?.blocks[0].params.forEach((param, index) => append(copies, value.args[index + 1], param));
  }
  for (const { target, args } of functions.flatMap((func) => func.blocks.flatMap((block) => block.exits))) {
    args.forEach((arg, index) => (target ? append(copies, arg, target.params[index]) : returned.add(arg)));
  }

  const visited = new Map<Value, Set<number>>();
  const staysInside = (pointer: Value, offset: number): boolean => {
    const offsets = entry(visited, pointer, () => new Set<number>());
    if (offsets.has(offset)) return true;
    offsets.add(offset);
    const fits = (bytes: number): boolean => offset + bytes <= elementBytes;
    const isSafe = (user: Value): boolean => {
      const last = user.args[user.args.length - 1];
      switch (user.op) {
        case 'load':
          return fits(user.width / 8);
        case 'store':
          return last !== pointer && fits(last.width / 8);
        case 'copy':
        case 'move':
        case 'fill':
          return isConstant(last) && fits(Number(last.bits));
        case 'offset':
          return (
            isConstant(last) && fits(Number(last.bits) + 1) && staysInside(user, offset + Number(last.bits))
          );
        case 'select':
          return staysInside(user, offset);
        default:
          return user.op === 'call' || isComparison(user.op);
      }
    };
    return (
      !returned.has(pointer) &&
      (users.get(pointer) ?? []).every(isSafe) &&
      (copies.get(pointer) ?? []).every((copy) => staysInside(copy, offset))
    );
  };
  return [...operationsOf(...functions)].every((value) => value.object !== object || staysInside(value, 0));
}
