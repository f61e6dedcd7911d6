/** One subscriber's part in a subscription, for one user: it follows the tab that has the connection, or is that tab. */

import { wideHash } from '../../core/support/hash.js';
import { type DocumentCall, PROTOCOL } from '../../core/wire/index.js';
import type { Document } from '../document.js';
import { coded, failure, type Result, toException, type Untyped } from '../result.js';
import { ignore } from '../transport/link.js';
import type { Session } from '../transport/session.js';
import { keyOf } from '../watch/key.js';
import { type Attempt, attempt, type Context, type End, lost } from './attempt.js';
import { catchUp } from './catch-up.js';
import { joinTabs } from './tabs.js';
import type { SubscribeOptions } from './types.js';

/** What the holder of the connection tells the others. */
type News =
  | { kind: 'events'; texts: string[] }
  | { kind: 'open'; isAfterGap: boolean }
  | { kind: 'status'; opensWithValue: boolean }
  | { kind: 'over' | 'lost'; exception: Untyped; errors?: Result['errors'] };

export interface Member {
  readonly document: Document;
  readonly options: SubscribeOptions<unknown>;
  /** Ends the membership, and whatever it holds. */
  readonly signal: AbortSignal;
  readonly mayRewrite: boolean;
  /** It may have missed events. */
  hasGap(): boolean;
  onEvent(result: Result): void;
  /** Another tab's connection was lost. That tab waits before the next one tries. */
  onLost(end: End): void;
  /** Events arrive from now on. `tellsOfGap`: some were missed, and it falls to this member to say so. */
  onOpen(tellsOfGap: boolean): void;
}

/** A first event this early is probably the current value, which the origin gives each new subscriber. */
const INITIAL_MS = 1000;

/** Empty if there is no cache, or it does not answer. */
async function placeOf(session: Session, call: DocumentCall) {
  const reply = (await session.confirmed()) ? await session.send('read', call).catch(ignore) : undefined;
  return { partition: reply?.partition, generation: reply?.generation };
}

/** An error's own fields do not survive a channel, and its cause may not pass one. */
function newsOf(end: End): News | undefined {
  if (end.kind !== 'over' && end.kind !== 'lost') return undefined;
  const { exception: error } = end;
  const exception = error && { code: error.code, message: error.message, status: error.status };
  return { ...end, kind: end.kind, exception };
}

async function takePart(context: Context, member: Member, finish: (end: End) => void): Promise<void> {
  const { session, address } = context;
  const { options, signal, mayRewrite } = member;
  const [call, codec] = await session.prepare(member.document, options);
  if (call.offline) throw new Error('The headers function failed.');
  const { partition, generation } = await placeOf(session, call);
  if (signal.aborted) return;

  /** Gives the call with the headers of this moment. */
  async function checkUser() {
    const current = { ...call, ...(await session.caller(options)) };
    const now = await placeOf(session, current);
    if (now.partition !== undefined && now.partition !== partition)
      finish({ kind: partition ? 'user-changed' : 'moved' });
    return current;
  }
  const stopListening = session.listen(({ cause, changed }) => {
    if (cause === 'user') finish({ kind: 'user-changed' });
    else if (!changed) checkUser().catch(ignore);
  });
  signal.addEventListener('abort', stopListening);

  function show(text: string) {
    // A listener may have stopped it in the middle of a batch.
    if (signal.aborted) return;
    try {
      const { data, errors, extensions } = codec.parse(text, 'body') as Result;
      member.onEvent({ ...failure(undefined, errors), data, extensions, source: 'network', isLast: false });
    } catch (error) {
      member.onEvent({ ...failure(toException(error, 'PARSE')), isLast: false });
    }
  }

  const base = { call, partition, options, mayRewrite, signal } satisfies Partial<Attempt>;
  const newcomer = catchUp(context, base, show);
  function hear(news: News) {
    if (news.kind === 'events') for (const text of news.texts) newcomer.hear(text);
    else if (news.kind === 'open') member.onOpen(member.hasGap() && !news.isAfterGap);
    else if (news.kind === 'status') news.opensWithValue ? newcomer.begin() : newcomer.end();
    else {
      const { code, message, status } = news.exception ?? {};
      const exception = code && coded(code, message, { status });
      (news.kind === 'over' ? finish : member.onLost)({ ...news, exception });
    }
  }

  const { url, query, operationName, variables } = call;
  const { extensions, store, updates, shared = true } = options;
  // Caches in pages may each have a store of their own, which the generation tells.
  const key = [url, address, partition, session.config.cache && generation, query, operationName, variables];
  const name = `gqlbox-subscription ${PROTOCOL} ${wideHash(keyOf([key, extensions, store, updates]))}`;
  let opensWithValue = false;
  const tabs = joinTabs<News>(shared && partition ? name : undefined, {
    signal,
    hear,
    status: () => ({ kind: 'status', opensWithValue }),
    onReplaced: () => finish({ kind: 'interrupted' }),
  });

  const { tookOver } = await tabs.held;
  newcomer.end();
  const isAfterGap = tookOver || member.hasGap();
  const startedAt = performance.now();
  const end = await attempt(context, {
    ...base,
    call: tookOver ? await checkUser() : call,
    onOpen() {
      tabs.tell({ kind: 'open', isAfterGap });
      member.onOpen(isAfterGap);
    },
    async onEvents(texts) {
      opensWithValue ||= performance.now() - startedAt < INITIAL_MS;
      tabs.tell({ kind: 'events', texts });
      for (const text of texts) show(text);
      if (partition === undefined) await checkUser();
    },
  });
  const news = newsOf(end);
  if (news) tabs.tell(news);
  finish(end);
}

/** It never rejects. A holder stays the holder until `member.signal` is aborted. */
export function join(context: Context, member: Member): Promise<End> {
  return new Promise((finish) => {
    member.signal.addEventListener('abort', () => finish({ kind: 'stopped' }));
    takePart(context, member, finish).catch((error) =>
      // Variables that cannot be encoded will be no better the next time.
      finish(error?.code === 'PARSE' ? { kind: 'over', exception: error } : lost(error, context.monitor)),
    );
  });
}
