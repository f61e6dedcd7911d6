/** `gqlbox/catch`: `@catch`, `@catchByDefault` and `@semanticNonNull`, which tell a failed field from a null. */

import { type DocumentNode, Kind, parse, print, type SelectionSetNode, visit } from 'graphql';
import { type Document, textOf } from '../document.js';
import type { Result, Untyped } from '../result.js';
import type { AnyVariables } from '../types.js';
import { CLIENT_DIRECTIVES, defaultOf, refuse } from './directives.js';
import { planOf } from './plan.js';
import { createReader, failureOf } from './read.js';
import { type Nullability, readNullability } from './schema.js';

export type { Caught } from './read.js';

export interface CatchOptions {
  /**
   * SDL with `@semanticNonNull`, `@semanticNonNullField` or `@catchByDefault`: the schema, or only extensions. A
   * field that it lacks counts as nullable.
   */
  schema?: string | DocumentNode | undefined;
  /** Which of the document's operations or fragments is read. Default: the first operation, else fragment. */
  name?: string | undefined;
}

/** A document without the client directives, which goes wherever a document does. */
export type CatchingDocument<Data = Untyped, Variables = AnyVariables, Read = Untyped> = Exclude<
  Document<Data, Variables>,
  string
> & {
  /** The result's data with each error in its place. It throws an error that no position catches. */
  read(result: Pick<Result<Data>, 'data' | 'errors'> | undefined): Read | undefined;
};

/** An app gives all of its documents the same schema, which is read once. */
let last: readonly [given: CatchOptions['schema'], schema: Nullability] | undefined;

export function catching<Read = Untyped, Data = Untyped, Variables = AnyVariables>(
  document: Document<Data, Variables>,
  options: CatchOptions = {},
): CatchingDocument<Data, Variables, Read> {
  if (!last || last[0] !== options.schema) last = [options.schema, readNullability(options.schema)];
  const [, schema] = last;
  const parsed = parse(textOf(document), { noLocation: true });
  const fragments = parsed.definitions.filter((node) => node.kind === Kind.FRAGMENT_DEFINITION);
  const operations = parsed.definitions.filter((node) => node.kind === Kind.OPERATION_DEFINITION);
  const root =
    [...operations, ...fragments].find(({ name }) => !options.name || name?.value === options.name) ??
    refuse(`The document has no operation or fragment ${options.name ?? 'at all'}.`);

  const type =
    root.kind === Kind.FRAGMENT_DEFINITION ? root.typeCondition.name.value : schema.roots[root.operation];
  const byDefault = defaultOf(root) ?? schema.byDefault;
  const byName = new Map(fragments.map((node) => [node.name.value, node]));
  const readData = createReader(planOf({ set: root.selectionSet, type, byDefault }, byName, schema), schema);

  const text = print(
    visit(parsed, {
      Directive: ({ name }) => (CLIENT_DIRECTIVES.includes(name.value) ? null : undefined),
      Field: {
        leave: (node) =>
          node.selectionSet && { ...node, selectionSet: withTypename(node.selectionSet, schema) },
      },
    }),
  );
  return {
    length: text.length,
    toString: () => text,
    read(result) {
      const { data, errors = [] } = result ?? {};
      if (!data && errors.length > 0 && byDefault === 'THROW') throw failureOf(errors);
      return data ? (readData(data, errors) as Read) : undefined;
    },
  } as CatchingDocument<Data, Variables, Read> & { length: number };
}

/** Whether the schema's `@semanticNonNull` is about a field may depend on the type of its object. */
function withTypename(set: SelectionSetNode, { nonNull }: Nullability): SelectionSetNode {
  const { selections } = set;
  const needsType = selections.some((node) =>
    node.kind === Kind.FIELD ? nonNull.has(node.name.value) : nonNull.size > 0,
  );
  const hasType = selections.some(
    (node) => node.kind === Kind.FIELD && (node.alias ?? node.name).value === '__typename',
  );
  if (hasType || !needsType) return set;
  return {
    ...set,
    selections: [...selections, { kind: Kind.FIELD, name: { kind: Kind.NAME, value: '__typename' } }],
  };
}
