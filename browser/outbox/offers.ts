/** Gets the headers for an attempt from an open page, since credentials are never stored. */

import { identityOf, isSecretHeader } from '../../core/http/request/identity.js';
import { sha256 } from '../../core/support/hash.js';
import { within } from '../../core/support/timeout.js';
import type { Caller, OutboxMessage, OutboxNotice } from '../../core/wire/index.js';
import type { Entry } from './entry.js';

/** How long to wait for a page's headers: if the entry needs some, and if it could go without. */
const ASK_MS = 10_000;
const BRIEF_ASK_MS = 2000;
/** An offer also serves the entries that follow within this time. */
const FRESH_MS = 250;

export type Offer = Pick<OutboxMessage<'offer'>, 'headers' | 'isOnline' | 'page'>;

/** Tells one set of credentials from another, and does not give them away. */
export function digestOf({ key, headers: stored }: Entry, headers: Caller['headers']): Promise<string> {
  const all = new Headers([...new Map([...headers, ...stored])]);
  const secrets = [...all].filter(([name]) => isSecretHeader(name) && !name.includes('idempotency'));
  return sha256(JSON.stringify([key, identityOf(all, () => false).credentials, secrets]));
}

export type Offers = ReturnType<typeof createOffers>;

export function createOffers(notify: (notice: Partial<OutboxNotice>) => void) {
  let asking: [ask: NonNullable<OutboxNotice['ask']>, answer: (offer?: Offer) => void] | undefined;
  let kept: { url: string; scope: string; offer: Offer; until: number } | undefined;

  const keep = ({ url, scope }: Entry, offer: Offer) => {
    kept = { url, scope, offer, until: performance.now() + FRESH_MS };
  };

  return {
    /** Has the next attempt at this entry use these headers. */
    keep,
    forget() {
      kept = undefined;
    },
    async ask(entry: Entry, signal: AbortSignal): Promise<Offer | undefined> {
      const { url, scope, withheld } = entry;
      if (kept?.url === url && kept.scope === scope && performance.now() < kept.until) return kept.offer;
      const ask = { ticket: crypto.randomUUID(), url, scope };
      const answer = new Promise<Offer | undefined>((resolve) => {
        asking = [ask, resolve];
        signal.onabort = () => resolve(undefined);
      });
      notify({ ask });
      const offer = await within(answer, withheld.length ? ASK_MS : BRIEF_ASK_MS);
      asking = undefined;
      if (offer?.isOnline) keep(entry, offer);
      return offer;
    },
    /** For a page that has just loaded, and did not hear the question. */
    askAgain() {
      if (asking) notify({ ask: asking[0] });
    },
    take(offer: OutboxMessage<'offer'>) {
      if (asking?.[0].ticket === offer.ticket) asking[1](offer);
      return null;
    },
  };
}
