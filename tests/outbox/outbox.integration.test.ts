/** The outbox's queue, and records that are created and then edited. */

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createClient, createOutbox, setPassThrough } from '../../client/index.js';
import { createCache } from '../../core/index.js';
import { ATTACH, CREATE, creating, EDIT, editing, NOTE, NOTES } from './outbox-notes.js';
import { createRig, ENDPOINT, rowsOf } from './outbox-rig.js';

describe('the queue', () => {
  test('shows its optimistic updates in every tab and after a restart, then sends them in order', async () => {
    const rig = createRig();
    const first = await rig.offlineTab();
    const other = rig.open();
    await first.outbox.mutate(CREATE, creating('tmp-1', 'milk'));
    await first.outbox.mutate(EDIT, editing('tmp-1', 'oat milk'));
    expect(await first.shown()).toEqual(['tmp-1 oat milk']);
    await expect.poll(other.shown).toEqual(['tmp-1 oat milk']);
    await Promise.all([first.close(), other.close()]);

    const second = rig.open();
    expect(await second.shown()).toEqual(['tmp-1 oat milk']);
    rig.down = false;
    await second.outbox.flush();
    expect(rig.ran).toEqual(['create milk', 'edit n1 oat milk']);
    expect(await second.outbox.list()).toEqual([]);
    expect(await second.shown()).toEqual(['n1 oat milk']);
  });

  test('keeps the order of calls that are not awaited, with two senders', async () => {
    const rig = createRig();
    const [tab, other] = [await rig.offlineTab(), rig.open()];
    const texts = Array.from({ length: 30 }, (_, index) => `${index}`);
    await Promise.all(texts.map((text) => tab.outbox.mutate(CREATE, creating(tab.outbox.tempId(), text))));
    rig.down = false;
    await Promise.all([tab.outbox.flush(), other.outbox.flush()]);
    expect(rig.ran).toEqual(texts.map((text) => `create ${text}`));
  });

  test('sends by itself once the origin is back', async () => {
    const rig = createRig();
    const { outbox } = await rig.offlineTab();
    const { id } = await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
    await expect.poll(async () => (await outbox.list())[0].error?.message).toBe('Failed to fetch');
    rig.down = false;
    expect((await outbox.result(id)).data).toEqual({ create: { id: 'n1', text: 'milk' } });
    expect((await rig.open().outbox.result(id)).data.create.id).toBe('n1');
  });

  test("follows the app's network monitor", async () => {
    const rig = createRig();
    const events = new EventTarget();
    let isOnline = false;
    const subscribe = (listener) => {
      events.addEventListener('change', listener);
      return () => events.removeEventListener('change', listener);
    };
    const { outbox } = await rig.offlineTab({ outbox: { monitor: { isOnline: () => isOnline, subscribe } } });
    rig.down = false;
    const { id } = await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
    for (let index = 0; index < 5; index++) await outbox.mutate(EDIT, editing('tmp-1', `${index}`));
    expect(rig.sent).toEqual([]);
    isOnline = true;
    events.dispatchEvent(new Event('change'));
    expect((await outbox.result(id)).data.create.id).toBe('n1');
  });

  test('repeats the key, in a header only when asked to', async () => {
    for (const idempotencyHeader of [undefined, 'Idempotency-Key']) {
      const rig = createRig();
      const { outbox } = await rig.offlineTab({ outbox: { idempotencyHeader } });
      const { id, idempotencyKey } = await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
      rig.overrides.push(() => new Response('', { status: 503 }));
      rig.down = false;
      await outbox.flush();
      await outbox.flush();
      await outbox.result(id);
      const expected = [idempotencyKey, idempotencyHeader ? idempotencyKey : null];
      expect(rig.sent.map(({ key, headers }) => [key, headers.get('idempotency-key')])).toEqual([
        expected,
        expected,
      ]);
    }
  });

  test('queues Files and Blobs, and uploads them after a restart', async () => {
    const rig = createRig();
    const first = await rig.offlineTab();
    await first.outbox.mutate(CREATE, creating('tmp-1', 'site'));
    const files = [new File(['north'], 'a.txt', { type: 'text/plain' }), new Blob(['south'])];
    await first.outbox.mutate(ATTACH, { variables: { id: 'tmp-1', files } });
    await first.close();

    const { outbox, shown } = rig.open();
    expect(await (await outbox.list())[1].variables.files[0].text()).toBe('north');
    rig.down = false;
    await outbox.flush();
    expect(rig.ran).toEqual(['create site', 'attach n1 a.txt=north,blob=south']);
    expect(await shown()).toEqual(['n1 a.txt=north,blob=south']);
  });

  test('can be watched, edited and cancelled', async () => {
    const rig = createRig();
    const { outbox, shown } = await rig.offlineTab();
    let seen: string[] | undefined;
    outbox.watch((entries) => {
      seen = entries.map(({ variables }) => variables.text);
    });
    const a = await outbox.mutate(CREATE, creating('tmp-a', 'a'));
    const b = await outbox.mutate(CREATE, creating('tmp-b', 'b'));
    const c = await outbox.mutate(CREATE, creating('tmp-c', 'c'));
    await expect.poll(() => seen).toEqual(['a', 'b', 'c']);
    const cancelled = outbox.result(c.id);
    expect((await outbox.edit(b.id, creating('tmp-b', 'B'))).idempotencyKey).not.toBe(b.idempotencyKey);
    await outbox.cancel(c.id);
    expect((await cancelled).exception.code).toBe('ABORTED');
    expect(await shown()).toEqual(['tmp-a a', 'tmp-b B']);
    await expect.poll(() => seen).toEqual(['a', 'B']);

    const held = rig.hold();
    rig.down = false;
    const flushed = outbox.flush();
    await held.arrived;
    await expect(outbox.cancel(a.id)).rejects.toMatchObject({ code: 'outbox-sending' });
    await expect(rig.open().outbox.edit(a.id, {})).rejects.toMatchObject({ code: 'outbox-sending' });
    held.release();
    await flushed;
    expect(rig.ran).toEqual(['create a', 'create B']);
    await expect(outbox.retry(a.id)).rejects.toMatchObject({ code: 'outbox-unknown-entry' });
    await expect.poll(() => seen).toEqual([]);
  });

  test('is not touched by evict, clear, cacheVersion or pass-through', async () => {
    const rig = createRig();
    const first = await rig.offlineTab();
    await first.outbox.mutate(CREATE, creating('tmp-1', 'milk'));
    await first.client.store.evict({ __typename: 'Note' });
    await first.client.store.clear();
    await first.close();
    const { client, outbox } = rig.open({ cache: { cacheVersion: 2 } });
    await setPassThrough(client, true);
    await outbox.mutate(EDIT, editing('tmp-1', 'tea'));
    rig.down = false;
    await outbox.flush();
    expect(rig.ran).toEqual(['create milk', 'edit n1 tea']);
  });

  test('says so when an entry cannot be stored, and shows nothing of it', async () => {
    const rig = createRig();
    const { outbox, shown } = await rig.offlineTab();
    const { put } = IDBObjectStore.prototype;
    const spy = vi.spyOn(IDBObjectStore.prototype, 'put').mockImplementation(function (...args) {
      if (this.name === 'rows') throw new DOMException('Full.', 'QuotaExceededError');
      return put.apply(this, args);
    });
    const queued = outbox.mutate(CREATE, creating('tmp-1', 'milk')).finally(() => spy.mockRestore());
    await expect(queued).rejects.toMatchObject({
      code: 'outbox-storage',
      message: expect.stringContaining('QuotaExceededError'),
    });
    expect([await outbox.list(), await shown()]).toEqual([[], []]);
  });

  test('commits with strict durability', async () => {
    const rig = createRig();
    const { outbox } = await rig.offlineTab();
    const spy = vi.spyOn(IDBDatabase.prototype, 'transaction');
    await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
    const durabilities = spy.mock.calls
      .filter(([store, mode]) => store === 'rows' && mode === 'readwrite')
      .map(([, , options]) => options.durability);
    spy.mockRestore();
    expect(new Set(durabilities)).toEqual(new Set(['strict']));
  });

  test('refuses bad input by name, and stores none of it', async () => {
    const rig = createRig();
    const { client, outbox } = await rig.offlineTab();
    await expect(outbox.mutate('mutation {')).rejects.toThrow(/Syntax/);
    await expect(outbox.mutate(CREATE, { headers: {} })).rejects.toThrow(/headers/);
    await expect(outbox.mutate(CREATE, { ...creating('a', 'a'), tempIds: ['b'] })).rejects.toThrow(
      /tempIds names b/,
    );
    await expect(outbox.mutate(CREATE, { variables: { text: 1n } })).rejects.toMatchObject({ code: 'PARSE' });
    expect(() => createOutbox(client, { idempotencyHeader: 'a b' })).toThrow(/idempotencyHeader/);
    expect(() => rig.open({ settings: { timeout: -1 } })).toThrow(/outbox.timeout/);
    expect(await outbox.list()).toEqual([]);
  });

  test('says that it is unavailable on a core without one', async () => {
    for (const cache of [createCache(), undefined]) {
      const outbox = createOutbox(createClient({ url: ENDPOINT, cache }));
      await expect(outbox.mutate(CREATE, creating('tmp-1', 'a'))).rejects.toMatchObject({
        code: 'outbox-unavailable',
      });
      outbox.close();
    }
  });

  test('listens to the window without a signal, which jsdom would refuse, and stops when closed', async () => {
    const window = new EventTarget();
    const [add, remove] = [vi.spyOn(window, 'addEventListener'), vi.spyOn(window, 'removeEventListener')];
    vi.stubGlobal('addEventListener', window.addEventListener.bind(window));
    vi.stubGlobal('removeEventListener', window.removeEventListener.bind(window));
    onTestFinished(() => void vi.unstubAllGlobals());
    await createRig().open().close();
    expect(add).toHaveBeenCalledWith('pagehide', expect.any(Function));
    expect(new Set(remove.mock.calls)).toEqual(new Set(add.mock.calls));
  });

  test('makes no database until something is queued', async () => {
    const rig = createRig();
    const { client, outbox } = await rig.offlineTab();
    await outbox.flush();
    expect(await client.logout()).toEqual({ unsent: 0 });
    expect((await indexedDB.databases()).map(({ name }) => name)).not.toContain(rig.name);
  });

  test('keeps no variables of an entry that is done, and only the newest results', async () => {
    const rig = createRig();
    const { outbox } = await rig.offlineTab();
    const first = await outbox.mutate(CREATE, creating('tmp-1', 'first'));
    for (let index = 0; index < 110; index++) await outbox.mutate(EDIT, editing('tmp-1', `${index}`));
    rig.down = false;
    await outbox.flush();
    expect((await outbox.result(first.id)).data.create.id).toBe('n1');
    const next = await outbox.mutate(EDIT, editing('n1', 'bad'));
    await outbox.result(next.id);
    await outbox.cancel(next.id);
    const rows = (await rowsOf(rig.name)).filter((row) => row.id);
    expect(new Set(rows.map(({ variables }) => variables))).toEqual(new Set(['{}']));
    expect([rows.length, rows.filter(({ outcome }) => outcome).length]).toEqual([101, 100]);
    expect(await outbox.ids()).toEqual(new Map([['tmp-1', 'n1']]));
  });
});

describe('temporary ids', () => {
  test('are mapped in watches, which never fall back to an earlier state', async () => {
    const rig = createRig();
    const redirect = ({ args }) => ({ __typename: 'Note', id: args.id });
    const { client, outbox } = await rig.offlineTab({
      cache: { policies: { Query: { fields: { note: { redirect } } } } },
    });
    await outbox.mutate(CREATE, creating('tmp-1', 'one'));
    await outbox.mutate(EDIT, editing('tmp-1', 'two'));
    await outbox.mutate(EDIT, editing('tmp-1', 'three'));
    const [lists, details] = [[], []];
    const watches = [
      client.watch(NOTES, {}, ({ data }) => lists.push(data?.notes.map(({ text }) => text).join())),
      client.watch(NOTE, { variables: { id: 'tmp-1' } }, ({ data }) => details.push(data?.note?.text)),
    ];
    await expect.poll(() => lists.length && details.length).toBeTruthy();
    rig.down = false;
    await outbox.flush();
    await expect.poll(() => watches[0].current.data).toEqual({ notes: [{ id: 'n1', text: 'three' }] });
    await expect.poll(() => watches[1].current.data).toEqual({ note: { id: 'n1', text: 'three' } });
    expect(new Set([...lists, ...details])).toEqual(new Set(['three']));
    for (const watch of watches) watch.stop();
  });

  test('stay mapped after a restart, for entries, queries and reads', async () => {
    const rig = createRig();
    const first = await rig.offlineTab();
    rig.down = false;
    await first.outbox.result((await first.outbox.mutate(CREATE, creating('tmp-1', 'one'))).id);
    await first.close();

    const { cache, client, outbox } = rig.open();
    expect(await outbox.ids()).toEqual(new Map([['tmp-1', 'n1']]));
    await outbox.result((await outbox.mutate(EDIT, editing('tmp-1', 'see tmp-1'))).id);
    const note = { id: 'n1', text: 'see tmp-1' };
    expect(
      (await client.query(NOTE, { variables: { id: 'tmp-1' }, fetchPolicy: 'network-only' })).data,
    ).toEqual({ note });
    const search = new URLSearchParams({ query: NOTE, variables: '{"id":"tmp-1"}' });
    const headers = { 'graphql-fetch-policy': 'cache-only' };
    expect(
      (await (await cache.handle(new Request(`${ENDPOINT}?${search}`, { headers }))).json()).data,
    ).toEqual({ note });
    const key = { __typename: 'Note', id: 'tmp-1' };
    expect(await client.store.readFragment('fragment F on Note { id text }', { key })).toEqual(note);
  });

  test.each([-1, 'new', 'c0ffee-4711'])(
    '%s is inferred, and replaced only where an id stands',
    async (id) => {
      const rig = createRig();
      const { outbox } = await rig.offlineTab();
      await outbox.mutate(CREATE, creating(id, 'one'));
      await outbox.mutate(EDIT, editing(id, `${id}`));
      rig.down = false;
      await outbox.flush();
      expect(rig.ran).toEqual(['create one', `edit n1 ${id}`]);
    },
  );

  test('may be used again for another record', async () => {
    const rig = createRig();
    const { outbox } = await rig.offlineTab();
    for (const text of ['a', 'b', 'c']) {
      await outbox.mutate(CREATE, creating('temp-id', text));
      await outbox.mutate(EDIT, editing('temp-id', `${text}!`));
      rig.down = text === 'a';
      await outbox.flush();
    }
    expect(rig.ran).toEqual(['create a', 'edit n1 a!', 'create b', 'edit n2 b!', 'create c', 'edit n3 c!']);
  });

  test('a failed create parks the entries that need its id, and no others', async () => {
    const rig = createRig();
    const { outbox, statuses, shown } = await rig.offlineTab();
    const failing = await outbox.mutate(CREATE, creating('tmp-1', 'bad'));
    // Another text, since the one that failed next goes as written, and its result then has no type.
    await outbox.mutate(`${CREATE} `, creating('tmp-2', 'fine'));
    await outbox.mutate(EDIT, editing('tmp-1', 'edited'));
    await outbox.mutate(EDIT, editing('tmp-2', 'finer'));
    rig.down = false;
    await outbox.flush();
    expect(await statuses()).toEqual(['failed', 'parked']);
    expect(await shown()).toEqual(['n1 finer']);
    expect((await outbox.mutate(EDIT, editing('tmp-1', 'again'))).status).toBe('parked');

    await outbox.edit(failing.id, creating('tmp-1', 'good'));
    await outbox.flush();
    expect(rig.ran).toEqual([
      'create fine',
      'edit n1 finer',
      'create good',
      'edit n2 edited',
      'edit n2 again',
    ]);
  });

  test('a cancelled create leaves its edits parked, until they are pointed elsewhere', async () => {
    const rig = createRig();
    const { outbox, statuses } = await rig.offlineTab();
    await outbox.mutate(CREATE, creating('tmp-1', 'kept'));
    const create = await outbox.mutate(CREATE, creating('tmp-2', 'dropped'));
    const edit = await outbox.mutate(EDIT, editing('tmp-2', 'edited'));
    await outbox.cancel(create.id);
    rig.down = false;
    await outbox.flush();
    expect(await statuses()).toEqual(['parked']);
    await outbox.edit(edit.id, editing('tmp-1', 'edited'));
    await outbox.flush();
    expect(rig.ran).toEqual(['create kept', 'edit n1 edited']);
  });

  test('a real id keeps all its digits, in what is sent and in what is listed', async () => {
    const rig = createRig();
    const { outbox } = await rig.offlineTab();
    await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
    await outbox.mutate(EDIT, editing('tmp-1', 'oat milk'));
    const body = '{"data":{"create":{"id":9007199254740993,"text":"milk"}}}';
    rig.overrides.push(() => new Response(body, { headers: { 'content-type': 'application/json' } }));
    rig.down = false;
    await outbox.flush();
    expect(rig.sent.at(-1).text).toContain('"id":9007199254740993');
    expect(await outbox.list()).toMatchObject([{ status: 'failed', variables: { id: '9007199254740993' } }]);
  });

  test('an edit of a create keeps the ids that were declared for it', async () => {
    const rig = createRig();
    // So that no attempt is under way during the edit.
    const monitor = { isOnline: () => false, subscribe: () => () => {} };
    const { outbox } = await rig.offlineTab({ outbox: { monitor } });
    const create = await outbox.mutate(CREATE, { ...creating(7, 'mlik'), tempIds: [7] });
    await outbox.mutate(EDIT, editing(7, 'oat milk'));
    await outbox.edit(create.id, creating(7, 'milk'));
    rig.down = false;
    await outbox.flush();
    expect(rig.ran).toEqual(['create milk', 'edit n1 oat milk']);
  });

  test('the id of a create that failed can be given to a new one', async () => {
    const rig = createRig();
    const { outbox } = await rig.offlineTab();
    const id = outbox.tempId();
    rig.down = false;
    await outbox.result((await outbox.mutate(CREATE, creating(id, 'bad'))).id);
    await outbox.mutate(CREATE, creating(id, 'milk'));
    await outbox.mutate(EDIT, editing(id, 'oat milk'));
    await outbox.flush();
    expect(rig.ran).toEqual(['create milk', 'edit n1 oat milk']);
  });

  test('an id in a list that came back with another length is not taken for the new record', async () => {
    const rig = createRig();
    const { outbox, statuses } = await rig.offlineTab();
    const note = (id) => ({ __typename: 'Note', id });
    await outbox.mutate('mutation { append { __typename id } }', { optimistic: { append: [note('tmp-1')] } });
    await outbox.mutate(EDIT, editing('tmp-1', 'mine'));
    rig.overrides.push(() => Response.json({ data: { append: [note('theirs'), note('mine')] } }));
    rig.down = false;
    await outbox.flush();
    expect([await statuses(), await outbox.ids()]).toEqual([['parked'], new Map()]);
  });

  test("a refusal beside the root's __typename has failed", async () => {
    const rig = createRig();
    const { outbox, statuses } = await rig.offlineTab();
    await outbox.mutate('mutation { __typename create(text: "bad") { id } }');
    rig.down = false;
    await outbox.flush();
    expect(await statuses()).toEqual(['failed']);
  });

  test('a create that gives no id has failed, and keeps its variables', async () => {
    const rig = createRig();
    const { outbox, shown } = await rig.offlineTab();
    await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
    rig.overrides.push(() => Response.json({ data: { create: null } }));
    rig.down = false;
    await outbox.flush();
    expect(await outbox.list()).toMatchObject([
      {
        status: 'failed',
        variables: { text: 'milk' },
        error: { message: 'The result has no id for tmp-1.' },
      },
    ]);
    expect(await shown()).toEqual([]);
  });
});
