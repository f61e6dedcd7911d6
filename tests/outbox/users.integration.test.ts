/** Whose entries are sent and shown, and with which headers. */

import { expect, test } from 'vitest';
import { CREATE, creating, EDIT, editing, NOTES } from './outbox-notes.js';
import { createRig, rowsOf } from './outbox-rig.js';

test('queueing needs a named scope', async () => {
  const { outbox } = createRig().open();
  await expect(outbox.mutate(CREATE, creating('tmp-1', 'a'))).rejects.toMatchObject({
    code: 'outbox-no-scope',
  });
});

test('a second user sees and sends nothing of the first, who loses nothing', async () => {
  const rig = createRig();
  const { client, outbox, shown } = await rig.offlineTab();
  const { id } = await outbox.mutate(CREATE, creating('tmp-1', 'ana'));
  expect(await client.logout()).toEqual({ unsent: 1 });
  await client.setScope('bo');
  rig.down = false;
  await client.query(NOTES);
  await outbox.flush();
  expect([rig.sent, await outbox.list(), await shown()]).toEqual([[], [], []]);
  await expect(outbox.cancel(id)).rejects.toMatchObject({ code: 'outbox-unknown-entry' });
  await outbox.result((await outbox.mutate(CREATE, creating('tmp-1', 'bo'))).id);
  expect(await client.logout({ discard: true })).toEqual({ unsent: 0 });

  await client.setScope('ana');
  await outbox.result(id);
  expect(rig.ran).toEqual(['create bo', 'create ana']);
  expect(await outbox.ids()).toEqual(new Map([['tmp-1', 'n2']]));
});

test('logout discards when told to, and erases results either way', async () => {
  const rig = createRig();
  const { client, outbox } = await rig.offlineTab();
  rig.down = false;
  await outbox.result((await outbox.mutate(CREATE, creating('tmp-1', 'sent secret'))).id);
  rig.down = true;
  await outbox.mutate(EDIT, editing('tmp-1', 'unsent'));
  await client.logout();
  expect(JSON.stringify(await rowsOf(rig.name))).not.toContain('sent secret');
  await client.setScope('ana');
  expect(await client.logout({ discard: true })).toEqual({ unsent: 1 });
  expect((await rowsOf(rig.name)).filter((row) => row.id)).toEqual([]);
});

test('credentials are those of the moment, the tenant is that of the entry, and no secret is stored', async () => {
  const rig = createRig();
  const secrets = ['authorization', 'x-csrf-token', 'x-hasura-admin-secret'];
  const headersOf = (secret, tenant) => ({
    ...Object.fromEntries(secrets.map((name) => [name, secret])),
    'x-tenant': tenant,
  });
  const first = await rig.offlineTab({ client: { headers: headersOf('morning', 'north') } });
  await first.outbox.mutate(CREATE, creating('tmp-1', 'milk'));
  await first.close();
  expect(JSON.stringify(await rowsOf(rig.name))).not.toContain('morning');

  let headers = headersOf('morning', 'north');
  const { outbox, shown } = rig.open({ client: { headers: async () => headers } });
  expect(await shown()).toEqual(['tmp-1 milk']);
  await outbox.flush();
  headers = headersOf('evening', 'south');
  rig.down = false;
  await outbox.flush();
  expect(rig.sent.map((sent) => Object.fromEntries(sent.headers))).toMatchObject([
    headersOf('evening', 'north'),
  ]);
});

test('a tab that logged in as someone else lends no headers', async () => {
  const rig = createRig();
  const stale = await rig.offlineTab({ client: { headers: { authorization: 'ana' } } });
  const fresh = rig.open({ client: { headers: { authorization: 'bo' } } });
  await fresh.client.setScope('bo');
  await fresh.outbox.mutate(CREATE, creating('tmp-1', 'milk'));
  await fresh.close();
  rig.down = false;
  await stale.outbox.flush();
  expect([rig.sent, await stale.statuses()]).toEqual([[], ['queued']]);
});

test('a scope that comes from a header is checked against the headers that are sent', async () => {
  const rig = createRig();
  let user = 'ana';
  const { outbox } = rig.open({
    cache: { scope: (request) => request.headers.get('authorization') },
    client: { headers: () => ({ authorization: user }) },
  });
  rig.down = true;
  await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
  await outbox.flush();
  user = 'bo';
  rig.down = false;
  await outbox.flush();
  expect(rig.sent).toEqual([]);
  user = 'ana';
  await outbox.flush();
  expect(rig.notes).toMatchObject([{ user: 'ana' }]);
});

test('an entry belongs to the user who made the call, even if they are gone when it is stored', async () => {
  const rig = createRig();
  const { client, outbox } = await rig.offlineTab();
  await Promise.all([
    outbox.mutate(CREATE, creating('tmp-1', 'ana')),
    client.logout(),
    client.setScope('bo'),
  ]);
  expect(await outbox.list()).toEqual([]);
  await client.setScope('ana');
  expect(await outbox.list()).toHaveLength(1);
});

test.each(['its own tab', 'another tab'])(
  'a change of user in %s stops a request that has yet to leave',
  async (where) => {
    const rig = createRig();
    const [reached, resumed] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    async function stall(request, next, { kind }) {
      if (kind === 'mutation') {
        request.signal.addEventListener('abort', resumed.resolve);
        reached.resolve();
        await resumed.promise;
      }
      return next(request);
    }
    const tab = await rig.offlineTab({ cache: { interceptors: [stall] } });
    rig.down = false;
    await tab.outbox.mutate(CREATE, creating('tmp-1', 'ana'));
    await reached.promise;
    await (where === 'another tab' ? rig.open() : tab).client.setScope('bo');
    await resumed.promise;
    await tab.outbox.flush();
    expect(rig.sent).toEqual([]);
  },
);

test('naming the same user again leaves a request alone', async () => {
  const rig = createRig();
  const { client, outbox } = await rig.offlineTab();
  const held = rig.hold();
  rig.down = false;
  const { id } = await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
  await held.arrived;
  await client.setScope('ana');
  held.release();
  await outbox.result(id);
  expect(rig.sent).toHaveLength(1);
});
