/** Registers the service worker, and exchanges messages with it. */

import { type Message, type Reply, versionOf } from '../../core/wire/index.js';
import { coded } from '../result.js';

const ROUND_MS = 1500;
const ROUNDS = 8;
export const NO_REPLY = 'no-reply';

export function workerContainer(): ServiceWorkerContainer | undefined {
  try {
    return navigator.serviceWorker;
  } catch {
    // There is no navigator, or this is a sandboxed frame.
    return undefined;
  }
}

/**
 * A worker can die with a message in hand and say nothing. So this waits for some rounds, and in each sends
 * the message again if that is harmless. With `isInDoubt`, the worker may not run gqlbox at all, and gets fewer.
 * It gives undefined where the worker is of another version and does not know the message.
 */
export function post(worker: ServiceWorker, message: Message, isInDoubt: boolean): Promise<unknown> {
  let rounds = isInDoubt ? 2 : ROUNDS;
  return new Promise((resolve, reject) => {
    const attempt = () => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = ({ data }: MessageEvent<Reply | null>) => {
        // A sign of life, while the origin is slow to answer a relayed request.
        if (!data) {
          rounds = ROUNDS;
          return;
        }
        port1.close();
        stop();
        if ('value' in data) resolve(data.value);
        else if (data.error.code === 'protocol-mismatch') resolve(undefined);
        else reject(coded(data.error.code, data.error.message));
      };
      worker.postMessage({ ...message, gqlbox: versionOf(message.op) }, [port2]);
    };
    const repeat = () => /hello|read|setScope|changeUser|logout|clear/.test(message.op) && attempt();
    const onShow = ({ persisted }: PageTransitionEvent) => persisted && repeat();
    const stop = () => {
      clearInterval(timer);
      globalThis.removeEventListener('pageshow', onShow);
    };
    attempt();
    // What a page asks as it enters the back/forward cache is lost.
    globalThis.addEventListener('pageshow', onShow);
    const timer = setInterval(() => {
      if (!--rounds) {
        stop();
        reject(coded(NO_REPLY, 'No service worker reply'));
      } else repeat();
    }, ROUND_MS);
  });
}

export interface RegisterOptions extends RegistrationOptions {
  /** Milliseconds to wait for the worker to take control. Default 10,000. */
  timeout?: number | undefined;
}

export interface Registered {
  /** Whether this page's requests go through the worker. */
  controlled: boolean;
  registration?: ServiceWorkerRegistration | undefined;
  /** Why the browser refused the worker. */
  error?: unknown;
}

/** Resolves once this page's requests go through the worker, or once it is clear that they cannot. */
export function registerServiceWorker(url: string | URL, options?: RegisterOptions): Promise<Registered> {
  const container = workerContainer();
  let registration: ServiceWorkerRegistration | undefined;
  return new Promise((resolve) => {
    const finish = (error?: unknown) => resolve({ controlled: !!container?.controller, registration, error });
    if (!container) return finish();
    setTimeout(finish, options?.timeout ?? 10_000);
    container.addEventListener('controllerchange', () => finish());
    container
      .register(url, options)
      .then(async (registered) => {
        registration = registered;
        if (container.controller || !location.href.startsWith(registered.scope)) return finish();
        const { installing } = registered;
        installing?.addEventListener('statechange', () => installing.state === 'redundant' && finish());
        // After a hard reload the worker is active, but leaves this page alone until asked.
        (await container.ready).active?.postMessage({ gqlbox: versionOf('claim'), op: 'claim' });
      })
      .catch(finish);
    if (!container.controller) return;
    // `register` queues behind the browser's check for an update, which can hang on a bad network.
    container
      .getRegistration()
      .then((existing) => {
        if (!existing || container.controller?.scriptURL !== new URL(url, location.href).href) return;
        registration ??= existing;
        finish();
      })
      .catch(finish);
  });
}
