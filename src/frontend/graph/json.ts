import { z } from 'zod';
import { TaktError } from '../../support/diagnostics.js';
import { parseCheckedJson } from './checked-json.js';
import { GRAPH_WIDTH } from './functions.js';
import { kindOf, LARGEST_COUNT, type GraphDraft } from './graph.js';

const id = z.union([z.string().min(1), z.int()], 'expected a string or a whole number').transform(String);
const count = z.int().max(LARGEST_COUNT);

const schema = z.strictObject({
  version: z.literal(1).optional(),
  name: z.string().optional(),
  nodes: z.array(
    z.strictObject({
      id,
      op: z.string().trim().min(1),
      width: z.int().min(1).max(GRAPH_WIDTH).optional(),
      guard: z
        .record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String))
        .optional(),
    }),
  ),
  edges: z
    .array(
      z.strictObject({
        from: id,
        to: id,
        delay: count.min(-LARGEST_COUNT).default(0),
        distance: count.min(0).default(0),
        value: z.boolean().default(true),
      }),
    )
    .default([]),
  timing: z
    .array(
      z
        .strictObject({
          from: id,
          to: id,
          min: count.min(-LARGEST_COUNT).optional(),
          max: count.min(-LARGEST_COUNT).optional(),
        })
        .refine(({ min, max }) => min !== undefined || max !== undefined, 'expected a min or a max')
        .refine(
          ({ min = -Infinity, max = Infinity }) => min <= max,
          'expected a min that is at most the max',
        ),
    )
    .default([]),
});

const EXAMPLE =
  '{ "version": 1, "nodes": [{ "id": "m", "op": "mul" }, { "id": "s", "op": "add" }], "edges": [{ "from": "m", "to": "s" }] }';

export function parseJsonGraph(text: string, file: string): GraphDraft {
  const { value: graph, placeOf } = parseCheckedJson(text, file, schema, EXAMPLE);
  const odd = graph.nodes.findIndex(({ op, width }) => width && !['add', 'sub'].includes(kindOf(op)));
  if (odd >= 0)
    throw new TaktError(
      'only an add or a sub has a width of its own',
      'Remove this width.',
      placeOf(['nodes', odd]),
    );
  return {
    name: graph.name,
    spans: graph.timing.map((span, index) => ({ ...span, at: placeOf(['timing', index]) })),
    nodes: graph.nodes.map(({ op, ...node }, index) => ({
      ...node,
      kind: kindOf(op),
      at: placeOf(['nodes', index]),
    })),
    edges: graph.edges.map(({ value, ...edge }, index) => ({
      ...edge,
      carriesValue: value,
      at: placeOf(['edges', index]),
    })),
  };
}
