/** `client.mutate` with `offline: true`. */

import type { Document } from '../document.js';
import { failure, type Result, toException, type Untyped } from '../result.js';
import { sessionOf } from '../transport/session.js';
import type { Client, MutateOptions } from '../types.js';
import type { Outbox } from './types.js';

/** What `createOutbox` last gave for this client, unless that has been closed. */
export const outboxOf = (client: Client) => sessionOf(client).queue?.outbox as Outbox | undefined;

/** Resolves once the entry is on disk. It never rejects. */
export function mutateOffline(
  outbox: Outbox,
  document: Document,
  options: MutateOptions<Untyped, Untyped>,
): Promise<Result> {
  const { optimistic: data } = options;
  return outbox.mutate(document, options).then(
    ({ id }) => ({
      data,
      source: data && 'optimistic',
      queued: true,
      entryId: id,
      stale: false,
      isLast: false,
    }),
    (error) => failure(/^(outbox|invalid)-/.test(error?.code) ? error : toException(error, 'PARSE')),
  );
}
