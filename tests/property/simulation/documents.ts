/** Random documents that are valid for a random schema. */

import {
  doTypesOverlap,
  type GraphQLCompositeType,
  type GraphQLField,
  type GraphQLSchema,
  getNamedType,
  isCompositeType,
  isObjectType,
  isUnionType,
} from 'graphql';
import { Random } from './random.js';

export interface DocumentSeed {
  seed: number;
  /** Roughly how many selections it has. */
  size: number;
}

const CONDITIONS = ['A', 'B', 'C', 'V', 'W', 'Node', 'Named', 'Any'];
/** Aliases that try to pass one field off as another. One set holds for a whole document. */
const DISGUISES: Record<string, string>[] = [
  { name: 'id', id: 'name' },
  { name: '__typename', __typename: 'kind' },
  { name: 'note', note: 'name' },
  { name: '__proto__', p: 'constructor' },
  { name: '_g0_t', p: 'q', q: 'p' },
];
const MAX_DEPTH = 3;

export function randomDocument(
  schema: GraphQLSchema,
  kind: 'query' | 'mutation',
  { seed, size }: DocumentSeed,
): string {
  const random = new Random(seed);
  const disguise = random.oneIn(4) ? random.pick(DISGUISES) : {};
  const forgetsIds = random.pick([1, 2, 1000, 1000]);
  const forgetsTypes = random.pick([1, 1, 2, 1000]);
  const gap = random.pick([' ', ' ', '\n', '\r\n', ' # é😀 {\n']);
  const fragments: { name: string; on: GraphQLCompositeType; text: string }[] = [];
  let left = size;

  const aliased = (name: string, key = disguise[name] ?? name) => (key === name ? name : `${key}: ${name}`);
  const condition = () => (random.oneIn(10) ? random.pick([' @include(if: $on)', ' @skip(if: $on)']) : '');

  function field({ name, args, type }: GraphQLField, depth: number): string {
    const named = getNamedType(type);
    const value = name === 'page' ? '$offset' : args.length > 0 ? random.pick(['', '1', '$x']) : '';
    const key = (disguise[name] ?? name) + value.replace('$', '_') + (random.oneIn(8) ? '_again' : '');
    const call = aliased(name, key) + (value && `(${args[0].name}: ${value})`) + condition();
    return isCompositeType(named) ? `${call} ${selections(named, depth + 1)}` : call;
  }

  function fragment(parent: GraphQLCompositeType, depth: number): string {
    const fits = (type: GraphQLCompositeType) => doTypesOverlap(schema, parent, type);
    const known = fragments.filter(({ on }) => fits(on));
    if (known.length > 0 && random.oneIn(2)) return `...${random.pick(known).name}${condition()}`;
    const candidates = CONDITIONS.map((name) => schema.getType(name) as GraphQLCompositeType).filter(fits);
    const on = random.pick([parent, ...candidates]);
    // One response key may stand for different fields on different object types.
    const shared = isObjectType(on) && candidates.includes(on) && random.oneIn(4);
    const text = selections(on, depth, shared ? [`either: ${on.name < 'C' ? 'name' : 'note'}`] : []);
    if (random.oneIn(2))
      return `...${on === parent && random.oneIn(2) ? '' : ` on ${on}`}${condition()} ${text}`;
    fragments.push({ name: `F${fragments.length}`, on, text });
    return `...F${fragments.length - 1}${condition()}`;
  }

  function selections(type: GraphQLCompositeType, depth: number, items: string[] = []): string {
    const all = isUnionType(type) ? [] : Object.values(type.getFields());
    const links = all.filter((each) => isCompositeType(getNamedType(each.type)));
    if (depth === 0 && random.oneIn(4)) links.reverse();
    const scalars = all.filter((each) => !links.includes(each) && each.name !== 'id');
    if (all.some(({ name }) => name === 'id') && !random.oneIn(forgetsIds)) items.push(aliased('id'));
    if (depth > 0 && !random.oneIn(forgetsTypes)) items.push(aliased('__typename'));
    for (let count = 1 + random.below(depth === 0 ? 2 : 3); count > 0; count--) {
      const mayNest = left-- > 0 && depth < MAX_DEPTH;
      const pool = mayNest && (depth === 0 || scalars.length === 0 || random.oneIn(3)) ? links : scalars;
      if (mayNest && random.oneIn(isObjectType(type) ? 8 : 2)) items.push(fragment(type, depth));
      else if (pool.length > 0) {
        // Favouring a few fields makes documents overlap.
        items.push(field(random.pick(random.oneIn(3) ? pool : pool.slice(0, 2)), depth));
      }
      if (left <= 0) break;
    }
    return `{${gap}${items.join(gap) || aliased('__typename')} }`;
  }

  const body = selections(kind === 'query' ? schema.getQueryType()! : schema.getMutationType()!, 0);
  const text = [body, ...fragments.map(({ name, on, text }) => `fragment ${name} on ${on} ${text}`)].join(
    gap,
  );
  const variables = ['$x: Int', '$on: Boolean = true', '$offset: Int = 0'].filter((definition) =>
    new RegExp(`\\${definition.split(':')[0]}\\b`).test(text),
  );
  return `${kind} ${variables.length > 0 ? `(${variables.join(', ')}) ` : ''}${text}`;
}

export const VARIABLES = [{}, { x: 1 }, { x: 2, on: false }, { x: null, offset: 2 }];
