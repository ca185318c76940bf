import type { DataType, Signature } from '../ir/signature.js';

/** What the module tells `takt.touch` of an access. `text` is a string that is read up to its end. */
export const Access = { read: 0, write: 1, text: 2 } as const;

export interface Slot {
  offset: number;
  bytes: number;
}

/** Where a call's arguments and result lie in the block of memory that `takt.invoke` is given. */
export interface Frame {
  parameters: Slot[];
  result?: Slot;
  bytes: number;
}

export function frameOf({ parameters, result }: Signature): Frame {
  let end = 0;
  const place = (type?: DataType): Slot => {
    const bytes = type ? Math.ceil(type.width / 8) : 4;
    return { offset: (end += bytes) - bytes, bytes };
  };
  return {
    parameters: parameters.map(({ kind, type }) => place(kind === 'scalar' ? type : undefined)),
    result: result && place(result),
    bytes: end,
  };
}

/** Why a run was given up. */
export interface Failure {
  message: string;
  remedy: string;
  /** The number of the debug location, if one is known. */
  location?: number;
}

/** Places in the shared counters that tell what was running when a run failed or passed its deadline. */
export const Progress = { started: 0, finished: 1 } as const;
