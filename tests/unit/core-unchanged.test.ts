import { describe, expect, test, vi } from 'vitest';
import { plainCodec } from '../../client/transport/codec.js';
import { sessionOf } from '../../client/transport/session.js';
import { areSameBytes } from '../../core/support/bytes.js';
import { FEEDS, feed } from '../support/feed.js';
import { everythingIn } from '../support/rig.js';

const POST = '{ post(id: "1") { id title } }';
const RENAME = 'mutation { rename(id: "1", title: "Renamed") { id title } }';
const fetched = { policy: 'network-only' };

test('bytes differ wherever one of them does', () => {
  for (let length = 1; length < 10; length++) {
    const bytes = new Uint8Array(length);
    expect(areSameBytes(bytes.buffer, new ArrayBuffer(length))).toBe(true);
    expect(areSameBytes(bytes.buffer, new ArrayBuffer(length + 1))).toBe(false);
    for (const at of bytes.keys()) expect(areSameBytes(bytes.buffer, bytes.with(at, 1).buffer)).toBe(false);
  }
});

describe('an answer that has not changed', () => {
  /** It has learnt the types, and counts how often a post is normalized. */
  async function counting(more = {}) {
    const key = vi.fn(({ id }) => id);
    const app = feed({ policies: { Post: { key, ...more } } });
    for (let times = 0; times < 3; times++) await app.ask(POST, fetched);
    key.mockClear();
    return Object.assign(app, { key });
  }

  test('is not normalized again, and is fresh again', async () => {
    const app = await counting({ maxAge: 60 });
    app.wait(59);
    await app.ask(POST, fetched);
    app.wait(59);
    expect([app.key.mock.calls.length, (await app.ask(POST)).hit]).toEqual([0, true]);
  });

  test('replaces what was written in between', async () => {
    const app = await counting();
    const data = { post: { __typename: 'Post', id: '1', title: 'By hand' } };
    await app.client.store.writeOperation(POST, { data });
    await app.ask(POST, fetched);
    expect((await app.cached(POST)).post.title).toBe('Post 1');
  });

  test('loses to a mutation that overtook it', async () => {
    const app = await counting();
    const gate = app.origin.gate();
    const late = app.ask(POST, fetched);
    await gate.reached;
    await app.send(RENAME);
    gate.open();
    expect([(await late).data.post.title, (await app.cached(POST)).post.title]).toEqual([
      'Post 1',
      'Renamed',
    ]);
  });

  test('takes its lifetime from its own headers', async () => {
    const app = await counting();
    app.origin.headers = { 'cache-control': 'max-age=5' };
    await app.ask(POST, fetched);
    app.wait(6);
    expect((await app.ask(POST)).hit).toBe(false);
  });

  test.each(Object.keys(FEEDS))(
    'leaves the store as normalizing would, for the pages of %s',
    async (kind) => {
      async function storeAfterRefetches(isPadded: boolean) {
        const app = feed({ kind, hasPolicy: true });
        // White space makes each answer a new one.
        app.origin.respond = (result) =>
          new Response(JSON.stringify(result) + ' '.repeat(isPadded ? app.origin.log.length : 0), {
            headers: { 'content-type': 'application/json' },
          });
        const watch = app.open();
        await app.rest();
        const stores = [];
        for (const step of [
          'refresh',
          'refresh',
          'refetch',
          'refetch',
          'more',
          'refresh',
          'refresh',
          'refetch',
        ]) {
          app.wait(1);
          await (step === 'more' ? app.more(watch) : watch[step]());
          await app.rest();
          stores.push(await everythingIn(app.store));
        }
        watch.stop();
        const text = stores.join('\n').replace(/"generation":"[^"]*"/g, '');
        const orders = [...new Set(text.match(/0{7}\w{11}/g))].sort();
        return text.replace(/0{7}\w{11}/g, (order) => `order ${orders.indexOf(order)}`);
      }
      expect(await storeAfterRefetches(false)).toBe(await storeAfterRefetches(true));
    },
  );

  test.each([2, 24])('is not parsed by the page that shows its %i items', async (size) => {
    const app = feed();
    const watch = app.open('', { variables: { size } });
    // It is read again before each fetch, and of a long list that read leaves out the items.
    const readAgain = () => {
      sessionOf(app.client).announce({ depth: 1 });
      return app.rest();
    };
    for (let times = 0; times < 3; times++) await readAgain();
    const { data } = watch.current;
    const parse = vi.spyOn(plainCodec, 'parse');
    const result = await watch.refresh();
    expect([result.data === data, result.source, parse.mock.calls]).toEqual([true, 'network', []]);
    parse.mockRestore();
  });
});
