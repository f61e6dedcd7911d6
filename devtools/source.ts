/** What the inspector shows, as the client and its cache give it. */

import type { Client } from '../client/index.js';
import type { ActiveWatch } from '../client/transport/session.js';
import { type Session, sessionOf } from '../client/transport/session.js';
import { createTurns } from '../core/support/turns.js';
import {
  CHANNEL,
  type Dump,
  type EntryView,
  type LogEntry,
  type LogReply,
  type Notice,
  type UserState,
} from '../core/wire/index.js';

/** More than the worker keeps, so that the summary reaches further back. */
const MAX_ENTRIES = 5000;

export const NO_CACHE =
  'No cache serves this page. Has registerServiceWorker resolved with controlled: true?';
const NO_INSPECTION = 'The cache keeps no log of requests. Add inspection to its features.';

/** A cache that lacks a feature does not know its messages. */
function withoutFeature(error: { code?: string }): undefined {
  if (error.code !== 'unknown-message') throw error;
}

export class Source {
  readonly client: Client;
  /** By id, oldest first. It outlasts a restart of the worker. */
  readonly log = new Map<string, LogEntry>();
  /** Set if there is no log. */
  whyNoLog: string | undefined;
  /** How many entries the cache keeps back as another user's. */
  withheld = 0;
  /** Called when nothing of the last user may stay on screen. */
  onUserChange = () => {};
  readonly #session: Session;
  #last: LogReply | undefined;
  #logouts = 0;
  readonly #inTurn = createTurns();

  constructor(client: Client) {
    this.client = client;
    this.#session = sessionOf(client);
  }

  /** Brings `log` up to date. One call runs at a time, so that no entry is taken twice. */
  update(): Promise<void> {
    return this.#inTurn(() => this.#pull());
  }

  async #pull(): Promise<void> {
    const session = this.#session;
    const logouts = this.#logouts;
    const call = { ...(await session.caller()), cursor: this.#last?.cursor };
    let lack = NO_CACHE;
    const reply = await session.send('log', call).catch((error) => {
      lack = NO_INSPECTION;
      return withoutFeature(error);
    });
    if (logouts !== this.#logouts) return;
    if (reply && this.#last && reply.user !== this.#last.user) this.#forgetUser();
    for (const [id, entry] of reply?.entries ?? []) this.log.set(id, entry);
    for (const id of [...this.log.keys()].slice(0, -MAX_ENTRIES)) this.log.delete(id);
    this.whyNoLog = reply ? undefined : lack;
    this.withheld = reply?.withheld ?? 0;
    this.#last = reply;
  }

  #forgetUser(): void {
    this.log.clear();
    this.#last = undefined;
    this.onUserChange();
  }

  watches(): ActiveWatch[] {
    return this.#session.watches();
  }

  async outbox(): Promise<EntryView[]> {
    const entries = await this.#session
      .send('outbox', { ...(await this.#session.caller()), action: 'list' })
      .catch(withoutFeature);
    return (entries as unknown as EntryView[] | undefined) ?? [];
  }

  async user(): Promise<UserState | undefined> {
    return this.#session.send('user', await this.#session.caller());
  }

  async dump(): Promise<Dump | undefined> {
    return this.#session.send('dump', { ...(await this.#session.caller()), optimistic: true });
  }

  async evictRecord(key: string): Promise<void> {
    await this.#session.send('evictRecord', { ...(await this.#session.caller()), key });
  }

  /** Returns its undo. */
  listen(onNotice: () => void): () => void {
    const listener = (notice: Notice) => {
      if (notice.type === 'change' && notice.user) {
        this.#logouts++;
        this.#forgetUser();
      }
      onNotice();
    };
    const { cache } = this.#session.config;
    if (cache) return cache.port.subscribe(listener);
    const channel = new BroadcastChannel(CHANNEL);
    channel.onmessage = ({ data }) => listener(data);
    return () => channel.close();
  }
}
