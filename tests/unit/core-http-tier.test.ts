/** The limits and lifetimes of whole responses, and the call hints that also bind normalized ones. */

import { describe, expect, test } from 'vitest';
import { bakery, PRICES } from '../support/bakery.js';

describe('httpMaxBytes', () => {
  const ECHO = 'query Echo($value: JSON) { echo(value: $value) }';
  const call = (letter, size = 10_000) => ({
    variables: { value: letter.repeat(size) },
    hints: { normalize: false },
  });
  const kept = async (shop) =>
    (await shop.client.store.dump()).responses
      .map(({ variables }) => variables.value[0])
      .sort()
      .join('');
  /** Each echo takes some 35 kB: the text is in its request, its body and its record. */
  const TWO = 90_000;

  test('drops the least recently used response, and no normalized data', async () => {
    const shop = bakery({ httpMaxBytes: TWO });
    await shop.ask(PRICES);
    for (const letter of 'abac') await shop.ask(ECHO, call(letter));
    expect(await kept(shop)).toBe('ac');
    await shop.ask(ECHO, call('x', TWO));
    expect(await kept(shop)).toBe('ac');
    await shop.restart();
    await shop.ask(ECHO, call('d'));
    expect(await kept(shop)).toBe('cd');
    expect((await shop.ask(PRICES)).hit).toBe(true);
  });

  test('counts what was stored before it was set, and spares what is pinned', async () => {
    const shop = bakery();
    for (const letter of 'abc') {
      await shop.ask(ECHO, call(letter));
      shop.wait(1);
    }
    const variables = JSON.stringify(call('a').variables);
    await shop.cache.port.send({
      gqlbox: 2,
      op: 'pin',
      url: 'https://api.test/graphql',
      headers: [],
      query: ECHO,
      variables,
      on: true,
    });
    await shop.restart({ httpMaxBytes: TWO });
    await shop.ask(ECHO, call('d'));
    expect(await kept(shop)).toBe('acd');
  });

  test('must be a size', () => {
    expect(() => bakery({ httpMaxBytes: '5MB' })).toThrow('httpMaxBytes must be a number');
  });
});

describe.each([true, false])('with normalize: %s', (normalize) => {
  test.each(['stored', 'read'])(
    'expireAfter, given when it is %s, ends the fallback of network-first',
    async (when) => {
      const shop = bakery({ normalize });
      const hintsWhen = (now) => (now === when ? { expireAfter: 10 } : {});
      await shop.ask(PRICES, { hints: hintsWhen('stored') });
      shop.origin.down = true;
      const ask = () => shop.ask(PRICES, { policy: 'network-first', hints: hintsWhen('read') });
      shop.wait(9);
      expect((await ask()).status).toContain('fallback');
      shop.wait(2);
      await expect(ask()).rejects.toThrow('Failed to fetch');
    },
  );

  test('expireAfterRead lets an answer be read once', async () => {
    const shop = bakery({ normalize });
    for (const query of [PRICES, '{ special { price } }']) await shop.ask(query);
    expect((await shop.ask(PRICES, { hints: { expireAfterRead: true } })).hit).toBe(true);
    expect(await shop.cached(PRICES)).toBeUndefined();
    expect(await shop.cached('{ special { price } }')).toEqual({ special: { price: 4 } });
  });
});

test('expireAfterRead also ends an answer that a redirect gave', async () => {
  const redirect = ({ args }) => ({ __typename: 'Loaf', id: args.id });
  const shop = bakery({ policies: { Query: { fields: { loaf: { redirect } } } } });
  const loaf = (id) => `{ loaf(id: "${id}") { id price } }`;
  await shop.ask(PRICES);
  expect((await shop.ask(loaf(1), { hints: { expireAfterRead: true } })).hit).toBe(true);
  const hits = [];
  for (const id of [1, 1, 2]) hits.push((await shop.ask(loaf(id))).hit);
  expect(hits).toEqual([false, true, true]);
});

test('dump says which operation each response answers', async () => {
  const shop = bakery({ normalize: false });
  const query = 'query ($id: ID!) {\n  loaf(id: $id) { name }\n}';
  await shop.ask(query, { variables: { id: '2' } });
  expect((await shop.client.store.dump()).responses).toMatchObject([
    { query, variables: { id: '2' }, body: '{"data":{"loaf":{"name":"Spelt"}}}' },
  ]);
});

test('a network-first watch shows nothing that is past its expireAfter', async () => {
  const shop = bakery();
  const options = { fetchPolicy: 'network-first', expireAfter: 10 };
  await shop.client.query(PRICES, options);
  shop.origin.down = true;
  shop.wait(11);
  const watch = shop.watch(PRICES, options);
  await expect.poll(() => watch.current?.isLast).toBe(true);
  expect(watch.results.map(({ data, exception }) => [data, exception?.code])).toEqual([
    [undefined, 'NETWORK'],
  ]);
});
