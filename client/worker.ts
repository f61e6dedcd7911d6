/** Registers the service worker, and exchanges messages with it. */

import { PROTOCOL, type Reply } from '../core/wire/index.js';
import { coded } from './result.js';

const RESEND_MS = 2000;

export function workerContainer(): ServiceWorkerContainer | undefined {
  try {
    return navigator.serviceWorker;
  } catch {
    // There is no navigator, or this is a sandboxed frame.
    return undefined;
  }
}

/**
 * A worker can die with a message in hand and say nothing. So this waits for a number of `rounds`,
 * and sends the message again in each if it is `repeatable`.
 */
export function post(
  worker: ServiceWorker,
  message: object,
  rounds: number,
  repeatable: boolean,
): Promise<unknown> {
  let timer: ReturnType<typeof setInterval>;
  return new Promise((resolve, reject) => {
    const attempt = () => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = ({ data }: MessageEvent<Reply>) => {
        port1.close();
        if ('error' in data) reject(coded(data.error.code, data.error.message));
        else resolve(data.value);
      };
      worker.postMessage(message, [port2]);
    };
    attempt();
    timer = setInterval(() => {
      if (!--rounds) reject(coded('no-reply', 'The service worker did not answer.'));
      else if (repeatable) attempt();
    }, RESEND_MS);
  }).finally(() => clearInterval(timer));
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
    const finish = (error?: unknown) => {
      clearTimeout(timer);
      resolve({ controlled: !!container?.controller, registration, error });
    };
    const timer = setTimeout(finish, options?.timeout ?? 10_000);
    if (!container) return finish();
    container.addEventListener('controllerchange', () => finish());
    container
      .register(url, options)
      .then(async (registered) => {
        registration = registered;
        if (container.controller || !location.href.startsWith(registered.scope)) return finish();
        const { installing } = registered;
        installing?.addEventListener('statechange', () => {
          if (installing.state === 'redundant') finish();
        });
        // After a hard reload the worker is active, but leaves this page alone until asked.
        (await container.ready).active?.postMessage({ gqlbox: PROTOCOL, op: 'claim' });
      })
      .catch(finish);
  });
}
