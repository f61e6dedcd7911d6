/** Adds to a document what the cache must know and the app did not ask: types, keys, and which fragments applied. */

import type { Document, FieldNode, SelectionSet } from '../contracts/document.js';
import type { Rules } from '../contracts/rules.js';
import { ensure } from '../support/maps.js';
import { reservedPrefix } from '../wire/index.js';
import type { Facts } from './facts.js';
import { DEFAULT_KEY_PATHS } from './field-keys.js';
import { TYPENAME } from './plan.js';

export interface Insertion {
  /** In the app's text. */
  readonly offset: number;
  readonly text: string;
}

export interface Rewrite {
  readonly text: string;
  /** Starts every added alias, and occurs nowhere in the app's text. */
  readonly prefix: string;
  /** In order. None holds a line break, so only columns move. */
  readonly insertions: readonly Insertion[];
  /** The app's response keys under which an answer has only the document's objects, and never a scalar's. */
  readonly objectKeys: ReadonlySet<string>;
  readonly addedKeys: readonly AddedKey[];
}

interface AddedKey {
  readonly type: string;
  readonly alias: string;
  /** The fields (`Parent.name`) that are believed to return the type. */
  readonly fields: readonly string[];
}

/** The types that an object may have at some place in the document. */
interface Parent {
  /** As the schema declares it. */
  readonly declared: string | undefined;
  /** The object types that answers have shown there. The root goes by its operation's kind. */
  readonly seen: readonly string[];
}

/** Undefined if there is nothing to add. */
export function rewriteDocument(
  document: Document,
  facts: Facts,
  rules: Rules,
  withKeys: boolean,
): Rewrite | undefined {
  const prefix = reservedPrefix(document.text);
  const { schema } = rules;
  const additions = new Map<SelectionSet, Set<string>>();
  const addedKeys: AddedKey[] = [];
  const visited = new Set<SelectionSet>();
  const aliases = new Map<string, string>();
  const selected = new Map<SelectionSet, Map<string, boolean>>();

  const add = (set: SelectionSet, text: string) => ensure(additions, set, () => new Set()).add(text);
  // One alias per type and field: under a shared one, ids of different scalar types would not validate.
  const aliasFor = (purpose: string) => ensure(aliases, purpose, () => prefix + aliases.size);
  const typename = `${prefix}t:${TYPENAME}`;
  const asParent = (type: string) => (type === facts.rootType('query') ? 'query' : type);

  /** Whether `set` is sure to give this field for an object of `type`. */
  function selects(set: SelectionSet, type: string, [name, ...rest]: readonly string[]): boolean {
    const known = ensure(selected, set, () => new Map());
    return ensure(known, `${type}.${name}.${rest}`, () =>
      set.items.some((item) => {
        if (item.directives.length > 0) return false;
        if (item.name === undefined) {
          return (
            (!item.on || facts.matches(type, item.on) === true) &&
            selects(item.set, type, [name ?? '', ...rest])
          );
        }
        if (item.name !== name || Object.keys(item.args.value).length > 0) return false;
        return item.set ? selects(item.set, '', rest) : true;
      }),
    );
  }

  function keyPathsOf(type: string): readonly (readonly string[])[] {
    return (rules.type(type)?.keyPaths ?? (facts.hasId(type) && DEFAULT_KEY_PATHS)) || [];
  }

  /** An interface that declares the key stands for all its types, which keeps a large union's text short. */
  function conditionFor(
    type: string,
    declared: string | undefined,
    [name, ...rest]: readonly string[],
  ): string {
    if (!schema || !declared || declared === type || rest.length > 0) return type;
    const declares = (other: string) => schema.fieldType(other, name ?? '') !== undefined;
    const interfaces = schema.interfacesOf(type).filter(declares);
    return interfaces.includes(declared) ? declared : (interfaces[0] ?? type);
  }

  function addKeys(set: SelectionSet, { declared, seen }: Parent, fields: string[]): void {
    const possible = declared && schema ? schema.possibleTypes(declared) : [];
    for (const type of new Set([...possible, ...seen])) {
      if (asParent(type) !== type || rules.type(type)?.embedded) continue;
      // A query can be sent again without the key. A mutation would lose its result, and a subscription an event.
      if (document.kind !== 'query' && facts.isKeyDenied(type)) continue;
      // So without a schema, a mutation gets only the keys that anybody may read.
      if (document.kind === 'mutation' && !schema && !facts.isKeyOpen(type)) continue;
      for (const path of keyPathsOf(type)) {
        if (selects(set, type, path)) continue;
        const on = conditionFor(type, declared, path);
        const nested = path.reduceRight((inner, name) => `${name}{${typename} ${inner}}`);
        const alias = aliasFor(`${on}.${path}`);
        const field = `${alias}:${nested}`;
        add(set, on === declared ? field : `...on ${on}{${field}}`);
        addedKeys.push({ type, alias, fields });
      }
    }
  }

  function visitField(node: FieldNode, set: SelectionSet, parent: Parent): void {
    const fields = parent.seen.map((type) => `${asParent(type)}.${node.name}`);
    const child: Parent = {
      declared: parent.declared && schema?.fieldType(parent.declared, node.name),
      seen: [...new Set(fields.flatMap((field) => [...facts.returns(field)]))],
    };
    const isImplied = child.declared !== undefined && schema?.kindOf(child.declared) === 'object';
    if (!isImplied && !selects(set, '', [TYPENAME])) add(set, typename);
    if (withKeys) addKeys(set, child, fields);
    visit(set, child, false);
  }

  function visit(set: SelectionSet, parent: Parent, isRoot: boolean): void {
    if (visited.has(set)) return;
    visited.add(set);
    for (const item of set.items) {
      if (item.name !== undefined) {
        if (item.set) visitField(item, item.set, parent);
      } else if (item.on === undefined) visit(item.set, parent, isRoot);
      else if (isRoot) visit(item.set, parent, true);
      else {
        const isConcrete = facts.isConcrete(item.on);
        if (!isConcrete) add(item.set, `${aliasFor(item.on)}:${TYPENAME}`);
        const declared = schema?.kindOf(item.on) ? item.on : undefined;
        visit(item.set, { declared, seen: [...facts.members(item.on)] }, false);
      }
    }
  }

  const { kind, set } = document;
  visit(set, { declared: schema?.rootType(kind), seen: [kind] }, true);
  // A subscription may have only one root field.
  if (kind === 'query' && !facts.rootType(kind) && !selects(set, '', [TYPENAME])) add(set, typename);
  if (additions.size === 0) return undefined;

  const insertions = Array.from(additions, ([{ offset }, texts]) => ({
    offset,
    text: `${[...texts].join(' ')} `,
  }));
  insertions.sort((a, b) => a.offset - b.offset);
  const parts = insertions.map(
    ({ offset, text }, index) => document.text.slice(insertions[index - 1]?.offset, offset) + text,
  );
  const text = parts.join('') + document.text.slice(insertions.at(-1)?.offset);
  return { text, prefix, insertions, objectKeys: objectKeysIn(visited), addedKeys };
}

function objectKeysIn(sets: Iterable<SelectionSet>): Set<string> {
  const objects = new Set<string>();
  const others = new Set(['errors', 'extensions']);
  for (const { items } of sets)
    for (const item of items)
      if (item.name !== undefined) (item.set ? objects : others).add(item.responseKey);
  return new Set([...objects].filter((key) => !others.has(key)));
}
