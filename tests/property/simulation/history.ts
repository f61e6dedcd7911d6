/** A history is a set-up and a list of steps, all plain data, so that fast-check can shrink it. */

import * as fc from 'fast-check';
import { REFUSAL_SHAPES } from './failures.js';

const SCHEMAS = 200;

const below = (bound: number) => fc.nat(bound - 1);
const seed = fc.noShrink(fc.noBias(fc.nat()));
/** The first is the plainest, which is what shrinking tends to. */
const oneOf = <const Value>(...values: Value[]) =>
  fc.noBias(below(values.length)).map((index) => values[index]);
const rarely = (count: number) => fc.noBias(below(count)).map((index) => index === count - 1);
const record = <Model extends object>(model: { [Key in keyof Model]: fc.Arbitrary<Model[Key]> }) =>
  fc.record(model, { noNullPrototype: true }) as fc.Arbitrary<Model>;

const document = record({ seed, size: fc.noBias(fc.integer({ min: 1, max: 9 })) });

const setup = record({
  schema: fc.noShrink(fc.noBias(below(SCHEMAS))),
  seed,
  queries: fc.tuple(document, document, document),
  /** How many of the queries are fetched before the first step. */
  warmUp: oneOf(0, 1, 2, 3),
  /** The first query asks to be kept as a whole response, unless a step turns that round. */
  keepsWhole: rarely(3),
  knowsSchema: rarely(3),
  hasNullIds: rarely(5),
  joinsPages: rarely(2),
  rewriting: oneOf('accepted', 'accepted', 'accepted', 'accepted', 'off', 'refused', 'refused in mutations'),
  /** The most characters that the origin takes in a document. */
  sizeLimit: oneOf(Infinity, Infinity, Infinity, Infinity, Infinity, Infinity, 200, 400),
  /** How it turns away a document that is too long, not on its list, or unlucky. */
  refusal: oneOf(...REFUSAL_SHAPES),
  /** With a cookie, which the cache cannot see, the app names the user. */
  login: oneOf('token', 'token', 'cookie'),
  maxAge: oneOf(undefined, undefined, 60),
  maxBytes: oneOf(undefined, undefined, undefined, undefined, 1500, 3000),
  store: oneOf('direct', 'bare', 'copying'),
  /** The most rounds that a store call or a notice waits. */
  slowness: oneOf(0, 1, 4),
  cores: oneOf(1, 1, 2),
});

/** Tabs 0 and 1 share a partition, 2 is that user in another language, and 3 is another user. */
const tab = oneOf(0, 0, 0, 0, 1, 1, 1, 2, 3);
/** Rounds until the next step. */
const rounds = oneOf(Infinity, Infinity, Infinity, 0, 1, 3, 8, 20);
const asking = { tab, query: oneOf(0, 1, 2), variables: oneOf(0, 0, 0, 0, 1, 2, 3) };
/** What becomes of the request at the origin. */
const travel = {
  fate: oneOf(
    'answered',
    'answered',
    'answered',
    'answered',
    'answered',
    'answered',
    'answered',
    'answered',
    'offline',
    'status 502',
    'cut',
    'field fails',
    'answered',
    'answered',
    'answered',
    'answered',
    'refused',
    'fails after running',
  ),
  held: oneOf('no', 'no', 'no', 'answer', 'answer', 'request'),
};
const entity = { type: oneOf('A', 'A', 'B'), id: oneOf('1', '2') };

function step<const Kind extends string, Model extends object>(
  kind: Kind,
  model: { [Key in keyof Model]: fc.Arbitrary<Model[Key]> },
) {
  const arbitrary = record({ do: fc.constant(kind), ...model, rounds, thenReads: rarely(3) } as never);
  return arbitrary as fc.Arbitrary<{ do: Kind; rounds: number; thenReads: boolean } & Model>;
}

const STEPS = {
  query: step('query', {
    ...asking,
    ...travel,
    policy: oneOf(
      'network-only',
      'network-only',
      'network-only',
      'cache-first',
      'cache-first',
      'cache-first',
      'cache-only',
      'network-first',
      'cache-and-network',
      'no-cache',
      undefined,
    ),
    inOtherTier: rarely(20),
  }),
  /** With `triesAgain`, the user sends it once more after an answer with errors. */
  mutate: step('mutate', { tab, document, ...travel, triesAgain: rarely(2) }),
  optimistic: step('optimistic', { tab, ...travel }),
  drift: step('drift', { seed, rarity: oneOf(1, 2, 5) }),
  release: step('release', { which: oneOf(0, 1, 2) }),
  watch: step('watch', {
    ...asking,
    policy: oneOf(undefined, undefined, 'cache-first', 'cache-only', 'cache-and-network'),
  }),
  /** The page keeps the result of a watch that has ended, and of `client.query`. */
  unwatch: step('unwatch', {}),
  remember: step('remember', asking),
  feed: step('feed', { tab, event: oneOf('freeze', 'thaw', 'lose', 'lose') }),
  fetchMore: step('fetchMore', { offset: oneOf(2, 4) }),
  write: step('write', { tab, ...entity }),
  evict: step('evict', { tab, ...entity }),
  clear: step('clear', { tab }),
  wipe: step('wipe', {}),
  switchUser: step('switchUser', { tab }),
  clock: step('clock', { seconds: oneOf(40, 3600, -40, -3600) }),
  restart: step('restart', { tab }),
  breakStore: step('breakStore', {
    calls: oneOf('commit', 'commit', 'read'),
    after: oneOf(0, 0, 1, 3, 7),
    count: oneOf(1, 2, 10),
  }),
};

type Weights = Partial<Record<keyof typeof STEPS, number>>;
const EVERYTHING: Weights = Object.fromEntries(Object.keys(STEPS).map((kind) => [kind, 1]));
/** With a few kinds of step at a time, those meet one another far more often than in an even mix. */
const MIXES: Weights[] = [
  { query: 6, drift: 3, release: 1 },
  { query: 6, drift: 2, release: 2, mutate: 3, write: 1, evict: 1 },
  { query: 6, drift: 2, release: 2, mutate: 3, breakStore: 2, restart: 1, clear: 1 },
  { query: 3, drift: 2, release: 2, mutate: 2, watch: 2, optimistic: 2, fetchMore: 1, write: 1 },
  { query: 6, drift: 1, release: 2, mutate: 1, watch: 1, switchUser: 2, clear: 1, clock: 1 },
  {
    query: 4,
    drift: 3,
    mutate: 2,
    write: 2,
    evict: 1,
    optimistic: 1,
    watch: 2,
    unwatch: 2,
    remember: 4,
    feed: 2,
    clock: 1,
    switchUser: 1,
  },
  { ...EVERYTHING, query: 10, mutate: 3, drift: 3, release: 3 },
];

function stepsOf(weights: Weights) {
  const choices = Object.entries(weights).map(([kind, weight]) => ({
    weight,
    arbitrary: STEPS[kind as keyof Weights] as fc.Arbitrary<Step>,
  }));
  return fc.array(fc.oneof(...choices), { minLength: 1, maxLength: 16, size: 'max' });
}

export const histories = fc.noBias(record({ setup, steps: fc.oneof(...MIXES.map(stepsOf)) }));

type ValueOf<Arbitrary> = Arbitrary extends fc.Arbitrary<infer Value> ? Value : never;
export type History = ValueOf<typeof histories>;
export type Setup = History['setup'];
export type Step = ValueOf<(typeof STEPS)[keyof typeof STEPS]>;
export type Travel = Pick<Extract<Step, { do: 'query' }>, 'fate' | 'held'>;
