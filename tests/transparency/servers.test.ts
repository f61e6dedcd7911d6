/** Promise 9, against real servers: with the cache or without, the same answers and the same executed mutations. */

import { describe, expect, test } from 'vitest';
import { CACHES, type Start, startCopy, startPair } from './pair.js';
import { startArmoredApollo, startShieldedApollo } from './servers/apollo.js';
import { startAppSync, startHasura } from './servers/hosted.js';
import { startMercurius } from './servers/mercurius.js';
import { startPothos } from './servers/pothos.js';
import { startYoga } from './servers/yoga.js';

const WITHOUT_IDS = '{ books { title author { name } } }';
/** After these, the cache knows that books and authors have ids, and that the server takes additions. */
const WARM_UP = ['{ book(id: 1) { id title author { id name } } }', WITHOUT_IDS];

const EVERYDAY = [
  ...WARM_UP,
  '{ node(id: 1) { ... on Node { id } ... on Book { title } ... on Author { name } } }',
  '{ second: book(id: 2) { ...Card } none: book(id: 9) { ...Card } } fragment Card on Book { id: title likes }',
  '{ books { title blurb } }',
  '{ book(id: 1) { title nothing } }',
  '{ book(id: 1) { title }',
  '{ loans { due book { title } } }',
  '{ loans { id due } }',
  'mutation { like(id: 1) { likes } }',
  'mutation { one: like(id: 1) { id likes } two: like(id: 2) { id likes author { name } } }',
  'mutation { like(id: 1) { likes blurb } }',
  'mutation { like(id: 1) { nothing } }',
  'mutation { order(id: 1) { title } }',
  'mutation { like(id: 2) { likes } order(id: 2) { title } }',
  'mutation { lend(id: 1) { id due book { title } } }',
  '{ books { id likes } loans { due } }',
];

const SERVERS: Record<string, Start> = {
  'Apollo Server with graphql-armor': startArmoredApollo,
  'Yoga with graphql-armor': startYoga,
  Mercurius: startMercurius,
  'Pothos with its complexity plugin': startPothos,
  'graphql-shield': startShieldedApollo,
  'a mock of Hasura': startHasura,
  'a mock of Hasura with an allow-list': (library) => startHasura(library, EVERYDAY),
  'a mock of AppSync': startAppSync,
};

const times = (count: number, make: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => make(index)).join(' ');

/** Selections on a book, which grow with `size` in what one kind of limit counts. */
const SELECTIONS = {
  tokens: (size) => `author { books(except: [${times(size, () => '9')}]) { title } }`,
  aliases: (size) => `${times(size, (index) => `a${index}: likes`)} author { name }`,
  cost: (size) => `author { books(first: ${size}) { title } }`,
  complexity: (size) => `${times(size, () => 'likes')} author { name }`,
};
const OPERATIONS = {
  query: (selection) => `{ book(id: 1) { ${selection} } }`,
  mutation: (selection) => `mutation { like(id: 1) { ${selection} } }`,
};

/** The largest operation of that form that the server takes, and the smallest that it refuses. */
async function findLimit(start: Start, make: (size: number) => string): Promise<[string, string]> {
  const { ask } = await startCopy(start);
  const isTaken = async (size) => !(await ask(make(size))).body.errors;
  let [taken, refused] = [1, 2];
  while (await isTaken(refused)) {
    [taken, refused] = [refused, refused * 2];
    expect(refused, 'The server has no such limit.').toBeLessThan(10_000);
  }
  while (refused - taken > 1) {
    const middle = (taken + refused) >> 1;
    if (await isTaken(middle)) taken = middle;
    else refused = middle;
  }
  return [make(taken), make(refused)];
}

const LIMITS = [
  ['Apollo Server with graphql-armor', 'tokens', /Token limit of 1000/],
  ['Apollo Server with graphql-armor', 'aliases', /Aliases limit of 15/],
  ['Apollo Server with graphql-armor', 'cost', /Cost limit of 5000/],
  ['Yoga with graphql-armor', 'tokens', /Token limit of 1000/],
  ['Yoga with graphql-armor', 'aliases', /Aliases limit of 15/],
  ['Yoga with graphql-armor', 'cost', /Cost limit of 5000/],
  ['Mercurius', 'tokens', /200 tokens/],
  ['Pothos with its complexity plugin', 'complexity', /maximum complexity/],
] as const;

/** These refuse with a 200 and no code, as a server may also answer a mutation that ran. */
const givesNoProof = (server: string, limit: string) =>
  server.startsWith('Pothos') || (server.startsWith('Yoga') && limit === 'cost');

describe.for(Object.keys(CACHES))('through %s', (cache) => {
  const hasSchema = cache.endsWith('with a schema');

  async function startWarm(server: string) {
    const pair = await startPair(SERVERS[server], cache);
    for (const query of WARM_UP) await pair.expectSame(query);
    return pair;
  }

  async function startAtLimit(server: string, limit: string, kind: keyof typeof OPERATIONS) {
    const make = (size) => OPERATIONS[kind](SELECTIONS[limit](size));
    const [largest, tooLarge] = await findLimit(SERVERS[server], make);
    return { ...(await startWarm(server)), largest, tooLarge };
  }

  test.for(Object.keys(SERVERS))('%s gives everyday operations the same answers', async (server) => {
    const { expectSame } = await startPair(SERVERS[server], cache);
    // The second time, the cache has learned all that it can.
    for (const query of [...EVERYDAY, ...EVERYDAY]) await expectSame(query);
  });

  describe.for(LIMITS)('at the limit that %s puts on %s', ([server, limit, refusal]) => {
    test('a query works, though its longer form is refused', async () => {
      const { expectSame, failedRewrites, largest, tooLarge } = await startAtLimit(server, limit, 'query');
      for (const _ of [1, 2, 3]) await expectSame(largest);
      expect(JSON.stringify(failedRewrites())).toMatch(refusal);
      expect(JSON.stringify((await expectSame(tooLarge)).body.errors)).toMatch(refusal);
    });

    if (givesNoProof(server, limit)) {
      test('a mutation fails once, is not sent again, and then works', async () => {
        const { cached, expectSame, largest } = await startAtLimit(server, limit, 'mutation');
        const { body, ran } = await cached.ask(largest);
        expect([JSON.stringify(body.errors), ran]).toEqual([expect.stringMatching(refusal), []]);
        expect((await expectSame(largest)).ran).toEqual(['like 1']);
      });
    } else {
      test('a mutation works, and runs once', async () => {
        const { expectSame, largest, tooLarge } = await startAtLimit(server, limit, 'mutation');
        await expectSame(largest);
        expect((await expectSame(largest)).ran).toEqual(['like 1', 'like 1']);
        expect(JSON.stringify((await expectSame(tooLarge)).body.errors)).toMatch(refusal);
      });
    }
  });

  test('an allow-list refuses a longer document once', async () => {
    const { expectSame, failedRewrites } = await startPair(
      SERVERS['a mock of Hasura with an allow-list'],
      cache,
    );
    for (const _ of [1, 2, 3]) await expectSame(WITHOUT_IDS);
    expect(failedRewrites()).toHaveLength(1);
  });

  describe.for(['graphql-shield', 'a mock of AppSync'])("where %s denies a loan's id", (server) => {
    const LEND = 'mutation { lend(id: 1) { due book { title } } }';

    if (hasSchema) {
      test('a query that does not ask for it works', async () => {
        const { expectSame, failedRewrites } = await startWarm(server);
        expect((await expectSame('{ loans { due } }')).body.errors).toBeUndefined();
        expect(JSON.stringify(failedRewrites())).toMatch(/Not Authori[sz]ed/);
      });

      test('a mutation works once a query has met the denial', async () => {
        const { expectSame } = await startWarm(server);
        await expectSame('{ loans { due } }');
        expect((await expectSame(LEND)).body.errors).toBeUndefined();
      });

      test('a mutation that meets it first runs once and loses its result, and then all work', async () => {
        const { direct, cached, expectSame } = await startWarm(server);
        const [, { body, ran }] = [await direct.ask(LEND), await cached.ask(LEND)];
        expect([body.data, ran]).toEqual([{ lend: null }, ['lend 1']]);
        for (const mutation of [LEND, 'mutation { lend(id: 2) { due } }'])
          expect((await expectSame(mutation)).body.errors).toBeUndefined();
      });
    } else {
      test('operations that do not ask for it work', async () => {
        const { expectSame } = await startWarm(server);
        expect(JSON.stringify((await expectSame('{ loans { id } }')).body.errors)).toMatch(
          /Not Authori[sz]ed/,
        );
        for (const query of ['{ loans { due } }', LEND, LEND, '{ loans { due } }'])
          expect((await expectSame(query)).body.errors).toBeUndefined();
      });
    }
  });
});
