/** The cores of this worker, usually one, and which of them each message is for. */

import type { Message, Operations } from '../core/wire/index.js';
import { listenForMessages } from './bridge.js';
import { createService, type HandlerOptions, type Service } from './service.js';

const services = new Map<Service, HandlerOptions>();

const isPlain = (value: unknown): value is Record<string, unknown> =>
  Array.isArray(value) || (value as object | undefined)?.constructor === Object;

function isSame(a: unknown, b: unknown): boolean {
  return (
    a === b ||
    (isPlain(a) && isPlain(b) && Object.keys({ ...a, ...b }).every((key) => isSame(a[key], b[key])))
  );
}

/** Equal options give the same core, so that a route for POST and one for GET act as one cache. */
export function serviceFor(options: HandlerOptions): Service {
  for (const [service, known] of services) if (isSame(known, options)) return service;
  const service = createService(options);
  if (services.size === 0) listenForMessages(deliver);
  services.set(service, options);
  return service;
}

function recipientsOf(message: Message): Service[] {
  const all = [...services.keys()];
  if (!('url' in message) || all.length === 1) return all;
  const url = new URL(message.url);
  const owner = all.find(({ matches }) => matches?.(url)) ?? all.find(({ matches }) => !matches);
  return owner ? [owner] : all.slice(0, 1);
}

/** A message without a URL, such as `clear` or `setScope`, concerns every core. The first one's reply counts. */
async function deliver(message: Message, event: ExtendableEvent): Promise<unknown> {
  const replies = recipientsOf(message).map(async ({ port, matches, during }) => {
    const reply = await during(event, () => port.send(message));
    if (message.op !== 'hello' || !matches) return reply;
    return { ...(reply as Operations['hello'][1]), confirmed: matches(new URL(message.url)) };
  });
  return (await Promise.all(replies))[0];
}
