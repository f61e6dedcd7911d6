/** Turns a document into text, without the `graphql` package. */

/** A string, a `TypedDocumentNode` or a `TypedDocumentString`. */
export type Document<Data = unknown, Variables = never> =
  | string
  | (({ readonly kind: string; readonly definitions: readonly object[] } | { length: number }) & {
      readonly __apiType?: ((variables: Variables) => Data) | undefined;
    });

/** Any node of an executable document. */
interface Node {
  readonly kind: string;
  readonly operation?: string;
  readonly value?: Node | string | boolean;
  readonly definitions?: Node[];
  readonly alias?: Node;
  readonly name?: Node;
  readonly variable?: Node;
  readonly variableDefinitions?: Node[];
  readonly arguments?: Node[];
  readonly typeCondition?: Node;
  readonly type?: Node;
  readonly defaultValue?: Node;
  readonly directives?: Node[];
  readonly selectionSet?: { readonly selections: Node[] };
  readonly values?: Node[];
  readonly fields?: Node[];
}

const PREFIXES: Record<string, string> = {
  Variable: '$',
  Directive: '@',
  NullValue: 'null',
  FragmentSpread: '...',
  InlineFragment: '...',
  FragmentDefinition: 'fragment ',
};

function wrap(start: string, nodes: Node | Node[] | undefined, end = ''): string {
  const text = [nodes ?? []].flat().map(print).join(' ');
  return text && start + text + end;
}

function print(node: Node): string {
  const { kind, value, type, fields, values } = node;
  if (kind === 'StringValue') return JSON.stringify(value);
  if (typeof value === 'object') return wrap('', node.name, ':') + print(value);
  if (kind === 'NonNullType') return wrap('', type, '!');
  if (/List/.test(kind)) return `[${wrap('', type ?? values)}]`;
  if (fields) return `{${wrap('', fields)}}`;
  // Every other kind has some of these parts, always in this order.
  return (
    (PREFIXES[kind] ?? `${value ?? ''}`) +
    (node.operation ? `${node.operation} ` : '') +
    wrap('', node.alias, ':') +
    wrap('', node.name ?? node.variable) +
    wrap('(', node.variableDefinitions ?? node.arguments, ')') +
    wrap(' on ', node.typeCondition) +
    wrap(':', type) +
    wrap('=', node.defaultValue) +
    wrap('', node.directives) +
    wrap('{', node.selectionSet?.selections, '}')
  );
}

export function textOf(document: Document): string {
  const { definitions } = document as Partial<Node>;
  // A set, because composed documents repeat their fragments.
  return definitions ? [...new Set(definitions.map(print))].join(' ') : `${document}`;
}
