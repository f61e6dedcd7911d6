/** Random schemas. A field's name fixes its type everywhere, so that any selections can be merged. */

import { buildSchema, type GraphQLSchema } from 'graphql';
import { Random } from './random.js';

export interface RandomSchema {
  sdl: string;
  schema: GraphQLSchema;
}

export const ENTITY_TYPES = ['A', 'B', 'C'];
const KEYLESS_TYPES = ['V', 'W'];
const OBJECT_TYPES = [...ENTITY_TYPES, ...KEYLESS_TYPES];
/** `must` takes its parent with it when it fails, and `here` depends on the path that led to it. */
const SCALARS =
  'name: String note: String text(x: Int): String must: String! big: Json blob: Json here: String';
const WRAPPERS = ['T', 'T', 'T', 'T!', '[T]', '[T!]!', '[[T]]'];

const built = new Map<number, RandomSchema>();

export function randomSchema(seed: number): RandomSchema {
  if (!built.has(seed)) {
    const sdl = randomSdl(new Random(seed));
    built.set(seed, { sdl, schema: buildSchema(sdl) });
  }
  return built.get(seed)!;
}

function randomSdl(random: Random): string {
  const root = random.oneIn(4) ? 'Root' : 'Query';
  const [nodes, named] = [random.some(ENTITY_TYPES), random.some(OBJECT_TYPES)];
  const targets = ['A', 'A', 'V', ...OBJECT_TYPES, 'Node', 'Named', 'Any'];
  const links = ['p', 'q', 'r', 's'].map(
    (name) =>
      `${name}${random.oneIn(3) ? '(x: Int)' : ''}: ${random.pick(WRAPPERS).replace('T', random.pick(targets))}`,
  );
  const types = OBJECT_TYPES.map((type) => {
    const interfaces = [
      ...(nodes.includes(type) ? ['Node'] : []),
      ...(named.includes(type) ? ['Named'] : []),
    ];
    const own = new Set([...(named.includes(type) ? [links[0]] : []), ...random.some(links)]);
    const heading = interfaces.length > 0 ? `${type} implements ${interfaces.join(' & ')}` : type;
    return `type ${heading} { ${ENTITY_TYPES.includes(type) ? 'id: ID ' : ''}${SCALARS} ${[...own].join(' ')} }`;
  });
  return [
    `schema { query: ${root} mutation: Mutation }`,
    'scalar Json',
    'interface Node { id: ID name: String }',
    `interface Named { name: String note: String ${links[0]} }`,
    `union Any = ${random.some(OBJECT_TYPES).join(' | ')}`,
    ...types,
    `type ${root} { name: String ${links.join(' ')} page(offset: Int): [${random.pick(['A', 'Node', 'V'])}] }`,
    `type Payload { ${links.join(' ')} query: ${root} }`,
    `type Mutation { a: A ${links.join(' ')} payload: Payload }`,
  ].join('\n');
}
