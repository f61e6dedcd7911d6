/** Answers the messages of pages, each on the port that came with it. */

import { messageOf } from '../core/support/error.js';
import { isUnderstood, type Message, PROTOCOL, type RelayMessage, type Reply } from '../core/wire/index.js';
import { controllerOf } from './aborts.js';

declare const self: ServiceWorkerGlobalScope;

const PULSE_MS = 1000;

export type Deliver = (message: Message | RelayMessage, event: ExtendableEvent) => Promise<unknown>;

async function answer(event: ExtendableMessageEvent, deliver: Deliver): Promise<unknown> {
  // With no reply, a page works as it does without a cache.
  if (!isUnderstood(event.data)) return undefined;
  if (event.data.op === 'abort') return controllerOf(event.data.id).abort();
  if (event.data.op === 'claim') return self.clients.claim();
  return deliver({ ...event.data, gqlbox: PROTOCOL }, event);
}

function failure(error: unknown): Reply {
  const code = (error as { code?: unknown } | undefined)?.code;
  return { error: { code: typeof code === 'string' ? code : 'internal', message: messageOf(error) } };
}

/** Messages that are not gqlbox's are left to the worker's other listeners. */
export function listenForMessages(deliver: Deliver): void {
  self.addEventListener('message', (event) => {
    if (typeof event.data?.gqlbox !== 'number') return;
    const reply = (value: Reply | null) => event.ports[0]?.postMessage(value);
    // A page gives up on a silent worker, but the origin may take any time over a request.
    const pulse = event.data.op === 'relay' ? setInterval(reply, PULSE_MS, null) : undefined;
    event.waitUntil(
      answer(event, deliver)
        .then((value) => reply({ value }))
        .catch((error) => reply(failure(error)))
        .finally(() => clearInterval(pulse)),
    );
  });
}
