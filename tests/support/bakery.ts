/** A small origin with entities, objects without a key, a union and an interface. */

import { rig } from './rig.js';

export const BAKERY = `
  type Query {
    loaves(kind: String): [Loaf!]!  loaf(id: ID!): Loaf  byIds(ids: [ID!]!): [Loaf]!  special: Loaf
    shelf: [Good!]!  node(id: ID!): Node  hours: Hours  customers: Int  me: String  session: Session
    lookup(input: Lookup!): Found  echo(value: JSON): JSON
  }
  type Mutation {
    reprice(id: ID!, price: Int!): Loaf  bake(name: String!): Baked  sell(id: ID!): ID
    setHours(opens: Int!): Hours  login(password: String!): Session  ring: Boolean
  }
  scalar JSON
  input Lookup { loafId: ID! }
  interface Node { id: ID! }
  union Good = Loaf | Cake | Sign
  type Loaf implements Node { id: ID! name: String! price: Int baker: Baker size: Size label(language: String): String extra: JSON }
  type Cake implements Node { id: ID! name: String! tiers: Int! }
  type Sign { text: String! }
  type Baker { id: ID! name: String! }
  type Size { grams: Int slices: Int }
  type Hours { opens: Int closes: Int }
  type Session { token: String user: Baker }
  type Found { loaf: Loaf }
  type Baked { loaf: Loaf }`;

export function bakery(options) {
  const baker = { id: 'b1', name: 'Early' };
  const make = (id, name, price) => ({
    __typename: 'Loaf',
    id,
    name,
    price,
    baker,
    size: { grams: 500, slices: 12 },
    label: ({ language }) => `${name} (${language})`,
  });
  const loaves = [make('1', 'Rye', 4), make('2', 'Spelt', 5)];
  const cake = { __typename: 'Cake', id: 'c1', name: 'Plum', tiers: 2 };
  const loaf = ({ id }) => loaves.find((item) => item.id === id) ?? null;
  const root = {
    baker,
    all: loaves,
    loaves: ({ kind }) => (kind === 'none' ? [] : loaves),
    loaf,
    byIds: ({ ids }) => ids.map((id) => loaf({ id })),
    special: loaves[0],
    shelf: [loaves[0], cake, { __typename: 'Sign', text: 'Fresh' }],
    node: ({ id }) => loaf({ id }) ?? cake,
    hours: { opens: 6, closes: 14 },
    customers: 3,
    me: (_, headers) => [...headers].filter(([name]) => /^(x-|auth|accept-l)/.test(name)).join(),
    session: { token: 'secret-token', user: baker },
    lookup: ({ input }) => ({ loaf: loaf({ id: input.loafId }) }),
    echo: ({ value }) => value,
    reprice: ({ id, price }) => Object.assign(loaf({ id }), { price }),
    bake: ({ name }) => ({ loaf: loaves[loaves.push(make(`n${name}`, name, 1)) - 1] }),
    sell: ({ id }) => loaves.splice(loaves.indexOf(loaf({ id })), 1)[0].id,
    setHours: (change) => Object.assign(root.hours, change),
    login: () => root.session,
    ring: true,
  };
  return Object.assign(rig(BAKERY, root, options), { root });
}

export const PRICES = '{ loaves { id price } }';
export const reprice = (price, fields = 'id price') =>
  `mutation { reprice(id: "1", price: ${price}) { ${fields} } }`;
