/** `client.mutate` with `offline`, temporary ids in plain mutations, and optimistic rows in their lists. */

import { expect, onTestFinished, test } from 'vitest';
import { enableUploads } from '../../client/index.js';
import { createSubscriptions } from '../../client/subscriptions/index.js';
import { ATTACH, CREATE, creating, EDIT, editing, NOTES } from './outbox-notes.js';
import { createRig } from './outbox-rig.js';

async function onlineTab() {
  const rig = createRig();
  const tab = await rig.offlineTab();
  rig.down = false;
  return { rig, ...tab };
}

test('offline: true queues a mutation, with its files, and says so', async () => {
  const rig = createRig();
  const { client, outbox, shown } = await rig.offlineTab();
  enableUploads(client);
  const result = await client.mutate(CREATE, { ...creating('tmp-1', 'milk'), offline: true });
  expect(result).toMatchObject({ queued: true, source: 'optimistic', data: { create: { id: 'tmp-1' } } });
  await client.mutate(ATTACH, { variables: { id: 'tmp-1', files: [new Blob(['a'])] }, offline: true });
  expect(await shown()).toEqual(['tmp-1 milk']);
  rig.down = false;
  await outbox.flush();
  expect((await outbox.result(result.entryId)).data.create.id).toBe('n1');
  expect(rig.ran).toEqual(['create milk', 'attach n1 blob=a']);
});

test('what cannot be queued is a clear error, and is not sent', async () => {
  const { rig, client, outbox } = await onlineTab();
  const options = { ...creating('tmp-1', 'milk'), offline: true };
  expect((await client.mutate(CREATE, { ...options, extensions: {} })).error.message).toMatch(/extensions/);
  expect((await client.mutate(CREATE, { ...options, idempotent: 'yes' })).error.message).toMatch(
    /idempotent/,
  );
  outbox.close();
  expect((await client.mutate(CREATE, options)).error).toMatchObject({
    code: 'outbox-unavailable',
    message: expect.stringContaining('createOutbox(client)'),
  });
  expect(rig.sent).toEqual([]);
});

test.each([
  [false, false],
  [false, true],
  [true, false],
])('an edit waits for the real id (queued create: %s, queued edit: %s)', async (first, second) => {
  const { rig, client, shown } = await onlineTab();
  const held = rig.hold();
  void client.mutate(CREATE, { ...creating('tmp-1', 'milk'), offline: first });
  await held.arrived;
  const edited = client.mutate(EDIT, { ...editing('tmp-1', 'oat milk'), offline: second });
  await expect.poll(shown).toEqual(['tmp-1 oat milk']);
  held.release();
  await edited;
  await client.mutate(EDIT, { ...editing('tmp-1', 'tea'), offline: second });
  await expect.poll(() => rig.ran).toEqual(['create milk', 'edit n1 oat milk', 'edit n1 tea']);
  await expect.poll(shown).toEqual(['n1 tea']);
});

test('an edit of a create that fails is not sent', async () => {
  const { rig, client, shown } = await onlineTab();
  void client.mutate(CREATE, creating('tmp-1', 'bad'));
  const { error } = await client.mutate(EDIT, editing('tmp-1', 'good'));
  expect([error.message, rig.sent.length]).toEqual([expect.stringMatching(/create of tmp-1 failed/), 1]);
  await expect.poll(shown).toEqual([]);
});

test.each([false, true])('an optimistic row and its echo show as one (queued: %s)', async (offline) => {
  const { rig, client, shown } = await onlineTab();
  await client.mutate(CREATE, creating('tmp-0', 'milk'));
  const connected = Promise.withResolvers();
  const transport = () => ({ subscribe: (_, sink) => connected.resolve(sink) ?? (() => {}) });
  let events = 0;
  const updates = [{ add: 'added', to: { field: 'notes' } }];
  const { subscribe } = createSubscriptions(client, transport);
  onTestFinished(subscribe('subscription { added { __typename id text } }', { updates }, () => events++));
  const sink = await connected.promise;

  const held = rig.hold();
  void client.mutate(CREATE, { ...creating('tmp-1', 'milk'), offline });
  await held.arrived;
  const hear = async (id: string, text: string) => {
    const before = events;
    sink.next({ data: { added: { __typename: 'Note', id, text } } });
    await expect.poll(() => events).toBe(before + 1);
    return shown();
  };
  expect(await hear('n1', 'milk')).toEqual(['n1 milk', 'tmp-1 milk']);
  expect(await hear('n7', 'tea')).toEqual(['n1 milk', 'n7 tea', 'tmp-1 milk']);
  expect(await hear('n2', 'milk')).toEqual(['n1 milk', 'n7 tea', 'n2 milk']);
  held.release();
});

test("a queued row stays in its list when the list's query gains fields", async () => {
  const { rig, client, close } = await onlineTab();
  await client.mutate(CREATE, creating('tmp-0', 'tea'));
  rig.overrides.push(() => new Response('', { status: 401 }));
  await client.mutate(CREATE, { ...creating('tmp-1', 'milk'), offline: true });
  await expect.poll(() => rig.sent).toHaveLength(2);
  await close();

  const watch = rig.open().client.watch(NOTES.replace('text', 'text length words'), {}, () => {});
  onTestFinished(watch.stop);
  await expect
    .poll(() => watch.current?.data?.notes)
    .toEqual([
      { id: 'n1', text: 'tea', length: 3, words: ['tea'] },
      { id: 'tmp-1', text: 'milk', length: null, words: [] },
    ]);
});
