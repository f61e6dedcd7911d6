/** What a long queue saves on each entry, and what must hold all the same. */

import { expect, onTestFinished, test, vi } from 'vitest';
import { CREATE, creating, EDIT, editing, NOTE } from './outbox-notes.js';
import { createRig } from './outbox-rig.js';

const LENGTH = 30;
const untouched = { variables: { id: 'n1' }, fetchPolicy: 'cache-only' } as const;

/** Two cached notes, and edits of the second in line. Nothing is sent before `flush`. */
async function queued(idempotent = false) {
  const rig = createRig();
  const monitor = { isOnline: () => false, subscribe: () => () => {} };
  const open = () => rig.open({ outbox: { monitor, idempotent } });
  const tab = open();
  await tab.client.setScope('ana');
  for (const text of ['one', 'two']) await tab.client.mutate(CREATE, creating('tmp', text));
  await tab.client.query(NOTE, { variables: untouched.variables });
  for (let index = 0; index < LENGTH; index++) await tab.outbox.mutate(EDIT, editing('n2', `${index}`));
  const isFreshOnStart = async () => {
    const { data, stale } = await open().client.query(NOTE, untouched);
    return data?.note.text === 'one' && !stale;
  };
  return { rig, tab, isFreshOnStart };
}

test.each([
  [true, 1],
  [false, 2],
])(
  'with idempotent: %s, an entry takes %i commits in the outbox, and about one in the cache',
  async (idempotent, each) => {
    const { rig, tab, isFreshOnStart } = await queued(idempotent);
    const transaction = vi.spyOn(IDBDatabase.prototype, 'transaction');
    onTestFinished(() => transaction.mockRestore());
    await tab.outbox.flush();
    const commits = (durability: string) =>
      transaction.mock.calls.filter(([, , options]) => options?.durability === durability).length;
    expect(commits('strict')).toBe(each * LENGTH);
    expect(rig.queries.filter((text) => text.includes('{__typename}')).length).toBeLessThan(LENGTH / 2);
    expect(commits('relaxed')).toBeLessThan(1.5 * LENGTH);
    expect(await isFreshOnStart()).toBe(true);
  },
);

test('a core that starts while any entry is at the origin trusts nothing that is stored', async () => {
  const { rig, tab, isFreshOnStart } = await queued();
  rig.overrides.push((execute) => execute());
  const [second, third] = [rig.hold(), rig.hold()];
  const flushed = tab.outbox.flush();
  for (const { arrived, release } of [second, third]) {
    await arrived;
    expect(await isFreshOnStart()).toBe(false);
    await tab.client.query(NOTE, { ...untouched, fetchPolicy: 'network-only' });
    await tab.cache.idle();
    expect(await isFreshOnStart()).toBe(true);
    release();
  }
  await flushed;
});

test('a queue that stops halfway leaves nothing noted as unanswered', async () => {
  const { rig, tab, isFreshOnStart } = await queued();
  rig.overrides.push(
    (execute) => execute(),
    () => new Response('', { status: 401 }),
  );
  await tab.outbox.flush();
  expect((await tab.statuses()).slice(0, 2)).toEqual(['paused', 'queued']);
  expect(await isFreshOnStart()).toBe(true);
});

test('pages hear of its progress in steps, and of its end', async () => {
  const { tab } = await queued();
  let notices = 0;
  tab.cache.port.subscribe((notice) => {
    if (notice.type === 'outbox' && !notice.ask) notices++;
  });
  let shown: number | undefined;
  tab.outbox.watch(({ length }) => {
    shown = length;
  });
  await tab.outbox.flush();
  await expect.poll(() => shown).toBe(0);
  expect(notices).toBeLessThan(LENGTH);
});
