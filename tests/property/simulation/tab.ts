/** A page: it has a user, a language and a client, and outlives its core. */

import type { CacheHandle, Message, Notice } from '../../../core/wire/index.js';
import { type Browser, type Core, ENDPOINT } from './browser.js';
import { Feed } from './feed.js';
import type { Travel } from './history.js';
import type { Viewer } from './sightings.js';
import type * as Subject from './subject.js';

export const PROMPT: Travel = { fate: 'answered', held: 'no' };

export class Tab {
  readonly client: ReturnType<typeof Subject.createClient>;
  readonly coreIndex: number;
  readonly feed = new Feed();
  readonly #browser: Browser;
  readonly #token: string;
  readonly #language: string;

  constructor(subject: typeof Subject, browser: Browser, index: number) {
    this.#browser = browser;
    this.coreIndex = index % browser.cores.length;
    this.#token = index === 3 ? 'bob' : 'ann';
    this.#language = index === 2 ? 'fr' : 'en';
    const { feed } = this;
    const cache: CacheHandle = {
      handle: async (request) => {
        const [core, viewer] = [this.core, this.viewer];
        const { query, variables } = (await request.clone().json()) as any;
        const travel = JSON.parse(request.headers.get('x-trace-travel') ?? 'null') ?? PROMPT;
        const policy = request.headers.get('graphql-fetch-policy') ?? undefined;
        const { response, text } = await browser.handle(core, request, {
          ...viewer,
          ...travel,
          query,
          variables,
          policy,
        });
        return new Response(text, response);
      },
      port: {
        send: (message) => this.send(message as Message) as never,
        subscribe(listener) {
          const hear = (notice: Notice) => feed.deliver(notice, listener);
          browser.listeners.add(hear);
          return () => browser.listeners.delete(hear);
        },
      },
    };
    this.client = subject.createClient({
      url: ENDPOINT,
      cache,
      headers: () => this.headers,
    });
  }

  get core(): Core {
    return this.#browser.cores[this.coreIndex];
  }

  get viewer(): Viewer {
    const user = this.#browser.cookie ?? this.#token;
    return { user, partition: `${user}/${this.#language}` };
  }

  get headers(): Record<string, string> {
    return {
      'accept-language': this.#language,
      ...(!this.#browser.cookie && { authorization: `Bearer ${this.#token}` }),
    };
  }

  send(message: Message): Promise<unknown> {
    return this.#browser.send(this.core, this.viewer, message);
  }

  /** A plain `fetch`. Undefined if it rejects. */
  fetch(
    query: string,
    variables: Record<string, unknown>,
    { fate, held }: Travel,
    policy?: string,
    whole = false,
  ) {
    const headers = {
      ...this.headers,
      'content-type': 'application/json',
      ...(policy && { 'graphql-fetch-policy': policy }),
      ...(whole && { 'gqlbox-hints': '{"normalize":false}' }),
    };
    const request = new Request(ENDPOINT, {
      method: 'POST',
      headers,
      body: JSON.stringify({ query, variables }),
    });
    return this.#browser
      .handle(this.core, request, { ...this.viewer, fate, held, query, variables, policy })
      .catch(() => undefined);
  }

  /** What a watch would read now. */
  read(query: string, variables: object) {
    const headers = Object.entries(this.headers);
    return this.send({
      gqlbox: 2,
      op: 'read',
      url: ENDPOINT,
      headers,
      query,
      variables: JSON.stringify(variables),
      optimistic: true,
    }) as Promise<{ data?: string; stale: boolean; merged: boolean }>;
  }
}
