import { createRequire } from 'node:module';
import type { Highs } from 'highs';
import type { ModelArrays } from './highs-model.js';

export interface Request {
  arrays: ModelArrays;
  /** As `Date.now()` counts. */
  endsAt: number;
  seed: number;
  start?: [variable: number, value: number][];
  /** Shared with the caller: the best values so far, and after them 1 while they are whole. */
  incumbent: Float64Array;
}

export interface Reply {
  status: 'optimal' | 'infeasible' | 'stopped';
  bound: number;
}

const FEASIBLE = 2;

let loading: Promise<Highs> | undefined;

export async function solve({ arrays, endsAt, seed, start, incumbent }: Request): Promise<Reply> {
  const highs = await (loading ??= (createRequire(import.meta.url)('highs') as () => Promise<Highs>)());
  const [numCols, numRows] = [arrays.cost.length, arrays.rowLower.length];
  const publish = (values: ArrayLike<number>): void => {
    incumbent[numCols] = 0;
    incumbent.set(values);
    incumbent[numCols] = 1;
  };
  const model = highs.createModel();
  try {
    model.options.set({
      output_flag: false,
      mip_rel_gap: 0,
      random_seed: Math.abs(Math.trunc(seed)) % 2 ** 31,
    });
    model.passModel({
      numCols,
      numRows,
      colCost: arrays.cost,
      colLower: arrays.lower,
      colUpper: arrays.upper,
      rowLower: arrays.rowLower,
      rowUpper: arrays.rowUpper,
      integrality: arrays.isInteger,
      matrix: {
        format: 'csr',
        numCols,
        numRows,
        starts: arrays.rowStarts,
        indices: arrays.columns,
        values: arrays.coefficients,
      },
    });
    if (start?.length) {
      model.setSolution({
        indices: start.map(([variable]) => variable),
        values: start.map(([, value]) => value),
      });
    }
    const run = (): ReturnType<typeof model.run> => {
      model.options.set('time_limit', Math.max(0.01, (endsAt - Date.now()) / 1000));
      return model.run({
        [highs.constants.callbackType.mipImprovingSolution]: ({
          data,
        }: {
          data: { mip_solution?: Float64Array };
        }) => {
          if (data.mip_solution?.length === numCols) publish(data.mip_solution);
        },
      });
    };
    let modelStatus;
    try {
      ({ modelStatus } = run());
    } catch {
      // Now and then, presolve leads HiGHS to a solution that fails its own check.
      model.options.set('presolve', 'off');
      ({ modelStatus } = run());
    }
    const { optimal, infeasible, unboundedOrInfeasible, unbounded } = highs.constants.modelStatus;
    if (modelStatus === unbounded) throw new Error('the model is unbounded');
    if (modelStatus === infeasible || modelStatus === unboundedOrInfeasible)
      return { status: 'infeasible', bound: Infinity };
    if (model.info.get('primal_solution_status') === FEASIBLE) publish(model.getSolution().colValue);
    if (modelStatus === optimal) return { status: 'optimal', bound: model.getObjectiveValue() };
    return {
      status: 'stopped',
      bound: arrays.isInteger.includes(1) ? Number(model.info.get('mip_dual_bound')) : -Infinity,
    };
  } finally {
    model.dispose();
  }
}
