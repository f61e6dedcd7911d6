/** Clients with outboxes on in-page cores that share one database, in front of the notes API. */

import 'fake-indexeddb/auto';
import { createYoga } from 'graphql-yoga';
import { onTestFinished } from 'vitest';
import { indexedDbStore, inPageCache } from '../../client/in-page/index.js';
import { createClient, createOutbox } from '../../client/index.js';
import { createNotes, NOTES } from './outbox-notes.js';

export const ENDPOINT = 'https://notes.test/graphql';

type Override = (execute: () => Promise<Response>, request: Request) => Response | Promise<Response>;

export function createRig(name = `outbox-${crypto.randomUUID()}`) {
  const { schema, notes, ran } = createNotes();
  const yoga = createYoga({ schema, logging: false, maskedErrors: false });

  async function fetch(request: Request) {
    request.signal.throwIfAborted();
    if (rig.down) throw new TypeError('Failed to fetch');
    const text = await request.clone().text();
    const execute = async () =>
      yoga.fetch(request.url, { method: 'POST', headers: request.headers, body: text });
    if (rig.gateway) return rig.gateway();
    if (!text.includes('mutation')) return rig.queries.push(text) && execute();
    rig.sent.push({ headers: request.headers, key: /"idempotencyKey":"(.*?)"/.exec(text)?.[1], text });
    const aborted = new Promise<never>((_, reject) => {
      request.signal.addEventListener('abort', () => reject(request.signal.reason));
    });
    return Promise.race([rig.overrides.shift()?.(execute, request) ?? execute(), aborted]);
  }

  /** One tab. Closing it and opening another is a restart. */
  function open({
    cache: cacheOptions = {},
    client: clientOptions = {},
    outbox: outboxOptions = {},
    settings = {},
  } = {}) {
    const store = indexedDbStore({ name: `${name}-cache` });
    const faults: string[] = [];
    const onEvent = (event) => event.code === 'outbox' && faults.push(event.message);
    const cache = inPageCache({ store, fetch, onEvent, outbox: { name, ...settings }, ...cacheOptions });
    const client = createClient({ url: ENDPOINT, cache, ...clientOptions });
    const outbox = createOutbox(client, outboxOptions);
    let closed: Promise<void> | undefined;
    const close = () => {
      outbox.close();
      closed ??= cache.close().then(() => store.close());
      return closed;
    };
    onTestFinished(close);
    return {
      cache,
      client,
      outbox,
      faults,
      close,
      statuses: async () => (await outbox.list()).map(({ status }) => status),
      shown: async () =>
        (await client.store.readOperation(NOTES, { optimistic: true }))?.notes.map(
          ({ id, text }) => `${id} ${text}`,
        ),
    };
  }

  const rig = {
    name,
    notes,
    ran,
    down: false,
    /** While set, it answers in the origin's place. */
    gateway: undefined as (() => Response) | undefined,
    queries: [] as string[],
    /** Every mutation that left, whatever came of it. */
    sent: [] as { headers: Headers; key: string | undefined; text: string }[],
    /** Each answers one mutation. */
    overrides: [] as Override[],
    open,
    /** A tab with `ana` logged in and her list cached, just after the network has gone. */
    async offlineTab(options?: Parameters<typeof open>[0]) {
      const tab = open(options);
      await tab.client.setScope('ana');
      await tab.client.query(NOTES);
      await tab.cache.idle();
      rig.down = true;
      return tab;
    },
    /** The next mutation is executed, and its answer waits for `release`. */
    hold() {
      const [arrived, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
      rig.overrides.push(async (execute) => {
        const response = await execute();
        arrived.resolve();
        await released.promise;
        return response;
      });
      return { arrived: arrived.promise, release: released.resolve };
    },
  };
  return rig;
}

/** Every row of the outbox's database. */
export async function rowsOf(name: string) {
  const { openDB } = await import('idb');
  const db = await openDB(name);
  return db.getAll('rows').finally(() => db.close());
}
