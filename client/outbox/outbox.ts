/** `createOutbox`: mutations that wait on disk until the origin has answered them. */

import { sleep } from '../../core/support/timeout.js';
import { createTurns } from '../../core/support/turns.js';
import type { Caller, Draft, EntryView } from '../../core/wire/index.js';
import type { Document } from '../document.js';
import type { Untyped } from '../result.js';
import { coded, failure, type Result } from '../result.js';
import { ignore } from '../transport/link.js';
import { browserMonitor } from '../transport/network.js';
import { sessionOf } from '../transport/session.js';
import type { Client } from '../types.js';
import { connect } from './connection.js';
import { takeFiles, withFiles } from './files.js';
import { mutateOffline } from './queued.js';
import { findTempIds, tempId } from './temp-ids.js';
import type { Outbox, OutboxEntry, OutboxOptions, QueueOptions } from './types.js';

/** The least time between two looks at the entries, so that watching does not slow a long queue. */
const LOOK_MS = 100;
const LOOK_MS_PER_ENTRY = 0.5;
const MAX_FAILED_LOOKS = 2;
const UNSTORED_OPTIONS = ['headers', 'clientHeaders', 'extensions', 'interceptors'];

function resultAfter(error: Untyped): Result {
  return failure(
    coded('ABORTED', `The entry may have been sent, but its result cannot be read. ${error?.message}`, {
      cause: error,
    }),
  );
}

const isUnderWay = (view: EntryView | undefined) =>
  view && view.status !== 'done' && view.status !== 'failed';

function entryOf(view: EntryView): OutboxEntry {
  const { id, key, status, query, operationName, queuedAt, attempts, outcome } = view;
  const { data, errors } = JSON.parse(outcome?.body ?? '{}');
  const error =
    outcome && status !== 'done'
      ? { message: outcome.message, code: outcome.code, status: outcome.status, data, errors }
      : undefined;
  const variables = withFiles(view.variables, view.files);
  return { id, idempotencyKey: key, status, query, operationName, variables, queuedAt, attempts, error };
}

function checkIdempotent(value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw coded('invalid-option', `idempotent must be true or false; got ${JSON.stringify(value)}.`);
}

/** Create it as the page starts: sending begins then, and takes its headers from this client. */
export function createOutbox(
  client: Client,
  {
    idempotencyHeader,
    idempotent = !!idempotencyHeader,
    sendUser,
    monitor = browserMonitor,
  }: OutboxOptions = {},
): Outbox {
  const session = sessionOf(client);
  if (
    idempotencyHeader !== undefined &&
    !(typeof idempotencyHeader === 'string' && /^[\w-]+$/.test(idempotencyHeader))
  )
    throw coded('invalid-option', `idempotencyHeader must name a header, such as 'Idempotency-Key'.`);
  checkIdempotent(idempotent);
  const awaited = new Set<[id: string, settle: (result: Promise<Result>) => void]>();
  const { send, listen, ownerNow, wakeSoon, wasReached, close } = connect(
    session,
    monitor,
    () => awaited.size > 0,
  );
  const inTurn = createTurns();
  let hasAsked = false;

  const persist = async () => (await globalThis.navigator?.storage?.persist?.().catch(ignore)) ?? false;
  let listed = 0;
  async function list() {
    const views = await send('list', {});
    listed = views.length;
    return views.map(entryOf);
  }
  const find = async (id: string) => (await send('list', { ids: [`${id}`] }))[0];

  /** Calls that are not awaited still reach the outbox in the order made. */
  async function inOrder<Value>(write: () => Promise<Value>): Promise<Value> {
    // A promise of its own, so that a rejection which the app does not catch is reported.
    return await inTurn(write);
  }

  async function isCached(type: string, id: string | number) {
    const key = { __typename: type, id };
    return !!(await client.store.readFragment(`fragment Key on ${type} { id }`, { key }).catch(ignore));
  }

  /** What `options` leave out is taken from `old`. */
  async function draftOf(document: Document, options: QueueOptions<unknown, unknown>, old?: EntryView) {
    const own = UNSTORED_OPTIONS.find((name) => (options as Untyped)[name] !== undefined);
    if (own)
      throw coded(
        'invalid-option',
        `An entry is sent with the client's headers of that moment, and takes no ${own} of its own.`,
      );
    const { operationName = old?.operationName, updates = old?.updates, tempIds } = options;
    const [given, copyFiles] = takeFiles(options.variables);
    const [optimisticData] = takeFiles(options.optimistic);
    const [call, codec] = await session.prepare(document, { operationName, variables: given });
    const { url, headers, credentials, offline, query } = call;
    const { variables = '{}', files } = old && !given ? old : { ...call, files: await copyFiles() };
    const optimistic = optimisticData ? codec.stringify(optimisticData, 'data') : old?.optimistic;
    const creates =
      old && !optimisticData && !tempIds
        ? old.creates
        : await findTempIds(optimistic, variables, tempIds, isCached, old?.creates);
    const id = old?.id ?? tempId().slice('tmp-'.length);
    const keyHeader = old?.keyHeader ?? idempotencyHeader;
    const draft: Draft = {
      id,
      query,
      operationName,
      variables,
      files,
      optimistic,
      updates,
      creates,
      keyHeader,
      sendsOnce: !checkIdempotent(options.idempotent ?? (old ? !old.sendsOnce : idempotent)),
      namesUser: old?.namesUser ?? sendUser,
    };
    return [draft, { url, headers, credentials, offline } satisfies Caller] as const;
  }

  async function resultOf(view: EntryView | undefined): Promise<Result> {
    if (!view?.outcome)
      return failure(
        coded(
          'ABORTED',
          "The entry was cancelled, is not the current user's, ended long ago, or went with the site's data. It may have been sent.",
        ),
      );
    const { message, code, status, body } = view.outcome;
    const [, codec] = await session.prepare(view.query, { operationName: view.operationName });
    const { data, errors, extensions }: Untyped = body ? codec.parse(body, 'body') : {};
    const isUnconfirmed = code === 'UNCONFIRMED';
    const isExplained = !isUnconfirmed && (view.status === 'done' || errors?.length || code);
    const exception = isExplained
      ? undefined
      : coded(isUnconfirmed ? code : status ? 'HTTP' : 'NETWORK', message, { status });
    return { ...failure(exception, errors), data, extensions, source: 'network' };
  }

  /** Runs `look` after each change, one at a time. Returns what runs it now, and what stops it. */
  function follow(look: () => Promise<void>) {
    const looks = createTurns();
    let isDue = false;
    const again = () => {
      if (isDue) return;
      isDue = true;
      looks(async () => {
        isDue = false;
        await look().catch(ignore);
        await sleep(Math.max(LOOK_MS, listed * LOOK_MS_PER_ENTRY));
      });
    };
    return [again, listen(again)] as const;
  }

  let failedLooks = 0;
  /** One message serves all that are awaited. */
  const [lookForResults] = follow(async () => {
    const asked = [...awaited];
    if (!asked.length) return;
    let views: Map<string, EntryView> | undefined;
    let error: Untyped;
    try {
      views = new Map((await send('list', { ids: asked.map(([id]) => id) })).map((view) => [view.id, view]));
      failedLooks = 0;
    } catch (cause) {
      error = cause;
      // The database or the worker may be back in a moment.
      if (error?.code !== 'outbox-unavailable' && ++failedLooks < MAX_FAILED_LOOKS) return wakeSoon();
    }
    for (const each of asked) {
      const [id, settle] = each;
      const view = views?.get(id);
      if (isUnderWay(view)) continue;
      awaited.delete(each);
      if (views) settle(resultOf(view));
      else settle(wasReached() ? Promise.resolve(resultAfter(error)) : Promise.reject(error));
    }
  });

  const outbox: Outbox = {
    mutate(document, options = {}) {
      const owner = ownerNow();
      const drafted = draftOf(document, options);
      drafted.catch(ignore);
      // Firefox prompts, so this waits until there is something to keep.
      if (!hasAsked) persist();
      hasAsked = true;
      return inOrder(async () => {
        const [draft, caller] = await drafted;
        await session.confirmed();
        return entryOf(await send('add', { draft, ...owner() }, caller));
      });
    },
    edit: (id, changes) =>
      inOrder(async () => {
        const old = await find(id);
        if (!old || old.status === 'done')
          throw coded('outbox-unknown-entry', `The current user has no unsent entry ${id}.`);
        const [draft, caller] = await draftOf(old.query, changes, old);
        return entryOf(await send('edit', { draft }, caller));
      }),
    retry: (id) => inOrder(async () => entryOf(await send('retry', { id }))),
    cancel: (id) => inOrder(async () => void (await send('cancel', { id }))),
    list: () => inTurn.idle().then(list),
    watch(listener) {
      let shown: string | undefined;
      let isStopped = false;
      let userChanges = 0;
      function show(entries: OutboxEntry[]) {
        const text = JSON.stringify(entries);
        if (text !== shown && !isStopped) queueMicrotask(() => listener(entries));
        shown = text;
      }
      const [look, stop] = follow(async () => {
        const before = userChanges;
        const entries = await list();
        if (before === userChanges) show(entries);
      });
      // The last user's entries go now, however long it takes to learn who the next one is.
      const unlisten = session.listen(({ cause }) => {
        if (cause !== 'user') return;
        userChanges++;
        if (shown) show([]);
        look();
      });
      look();
      return () => {
        isStopped = true;
        stop();
        unlisten();
      };
    },
    async flush() {
      await inTurn.idle();
      let cause: 'flush' | undefined = 'flush';
      while ((await send('send', { cause, wait: true })).isBusy) cause = undefined;
    },
    result: (id) =>
      new Promise<Untyped>((resolve) => {
        awaited.add([id, resolve]);
        lookForResults();
        wakeSoon();
      }),
    tempId,
    async ids() {
      const realOf = (text: string) =>
        text[0] === '"' || `${Number(text)}` === text ? JSON.parse(text) : text;
      return new Map((await send('ids', {})).map(([id, text]) => [id, realOf(text)]));
    },
    persist,
    close() {
      if (session.queue?.outbox === outbox) session.queue = undefined;
      close();
    },
  };
  session.queue = { outbox, mutate: (document, options) => mutateOffline(outbox, document, options) };
  return outbox;
}
