import { z } from 'zod';
import { parseCheckedJson } from './checked-json.js';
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
});

const EXAMPLE =
  '{ "version": 1, "nodes": [{ "id": "m", "op": "mul" }, { "id": "s", "op": "add" }], "edges": [{ "from": "m", "to": "s" }] }';

export function parseJsonGraph(text: string, file: string): GraphDraft {
  const { value: graph, placeOf } = parseCheckedJson(text, file, schema, EXAMPLE);
  return {
    name: graph.name,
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
