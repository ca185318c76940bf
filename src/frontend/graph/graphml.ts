import { TaktError } from '../../support/diagnostics.js';
import { edgeAttributes, kindOf, type GraphDraft } from './graph.js';
import { elementsNamed, parseXml, requiredAttribute, type XmlElement } from './xml.js';

/** GraphML as HatScheT writes it, or with declared keys as other tools do. */
export function parseGraphMl(text: string, file: string): GraphDraft {
  const root = parseXml(text, file);
  if (root.name !== 'graphml')
    throw new TaktError(
      `the root element is <${root.name}>`,
      'A GraphML file begins with <graphml>.',
      root.at,
    );
  const undirected = elementsNamed(root, 'graph').find(
    ({ attributes }) => attributes.edgedefault === 'undirected',
  );
  if (undirected)
    throw new TaktError('the graph is undirected', 'Write edgedefault="directed".', undirected.at);

  const keys = elementsNamed(root, 'key');
  const names = new Map(keys.map(({ attributes }) => [attributes.id, attributes['attr.name']]));
  const nameOf = (key = ''): string => names.get(key) ?? key;
  const dataOf = (element: XmlElement): Map<string, string> => {
    const data = new Map<string, string>();
    for (const key of keys.filter(({ attributes }) =>
      [element.name, 'all'].includes(attributes.for ?? 'all'),
    ))
      for (const preset of elementsNamed(key, 'default')) data.set(nameOf(key.attributes.id), preset.text);
    for (const child of element.children)
      if (child.name === 'data') data.set(nameOf(child.attributes.key), child.text);
    return data;
  };

  return {
    nodes: elementsNamed(root, 'node').map((node) => {
      const [id, data] = [requiredAttribute(node, 'id'), dataOf(node)];
      const kind = kindOf(data.get('uses_resource') ?? data.get('op') ?? data.get('label') ?? '');
      if (!kind)
        throw new TaktError(
          `node "${id}" has no operation`,
          'Give it one: <data key="uses_resource">add</data>',
          node.at,
        );
      return { id, kind, at: node.at };
    }),
    edges: elementsNamed(root, 'edge').map((edge) => ({
      from: requiredAttribute(edge, 'source'),
      to: requiredAttribute(edge, 'target'),
      ...edgeAttributes(dataOf(edge), edge.at),
    })),
  };
}
