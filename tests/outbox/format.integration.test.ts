/** An outbox in the first stored format still opens, shows and sends. */

import { readFileSync } from 'node:fs';
import { openDB } from 'idb';
import { expect, test } from 'vitest';
import { CREATE, creating, NOTES } from './outbox-notes.js';
import { createRig } from './outbox-rig.js';

test('an outbox of format 1 opens', async () => {
  const { version, rows } = JSON.parse(
    readFileSync(new URL('../fixtures/outbox-v1.json', import.meta.url), 'utf8'),
  );
  const rig = createRig();
  const db = await openDB(rig.name, version, { upgrade: (created) => created.createObjectStore('rows') });
  for (const key of Object.keys(rows)) {
    for (const upload of rows[key].files ?? []) upload.file = new File([upload.file.text], upload.file.name);
    await db.put('rows', rows[key], key);
  }
  db.close();

  rig.notes.push({ id: 'n1', text: 'done', user: 'ana' });
  const { client, outbox, shown, faults } = rig.open({
    cache: { scope: () => 'ana' },
    client: { headers: { authorization: 'ana', 'x-tenant': 'north' } },
  });
  await client.query(NOTES);
  const entries = await outbox.list();
  expect(entries.map(({ status }) => status)).toEqual(['failed', 'parked', 'paused', 'queued', 'queued']);
  expect(entries[0]).toMatchObject({
    variables: { text: 'bad' },
    error: { message: 'That text is refused.' },
  });
  expect(await shown()).toEqual(['n1 done', 'tmp-paused queued']);
  expect(await outbox.ids()).toEqual(new Map([['tmp-done', 'n1']]));

  // As in the release that stored it, an entry whose answer is lost is sent again.
  rig.overrides.push(() => new Response('', { status: 504 }));
  await outbox.flush();
  await outbox.flush();
  expect(rig.sent.map(({ headers }) => headers.get('idempotency-key'))).toEqual(
    [entries[2], ...entries.slice(2)].map(({ idempotencyKey }) => idempotencyKey),
  );
  await outbox.edit(entries[0].id, creating('tmp-failed', 'good'));
  await outbox.flush();
  expect(rig.ran).toEqual([
    'create paused',
    'edit n2 queued',
    'attach n1 a.txt=north',
    'create good',
    'edit n3 parked',
  ]);
  expect(faults).toEqual([]);
});

test('an empty database that something else has made is replaced', async () => {
  const rig = createRig();
  (await openDB(rig.name)).close();
  const { outbox } = await rig.offlineTab();
  await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
  expect(await outbox.list()).toHaveLength(1);
});
