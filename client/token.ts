/** `createTokenClient`: a client whose bearer token is fetched when needed, and again when it is refused. */

import { HINTS_HEADER, type Interceptor, loginRefusalOf } from '../core/wire/index.js';
import { createClient } from './client.js';
import { coded } from './result.js';
import { askerFrom } from './transport/asker.js';
import { ignore } from './transport/link.js';
import { type Session, sessionOf } from './transport/session.js';
import type { Client, ClientOptions } from './types.js';

export interface TokenClientOptions extends ClientOptions {
  /** Gives a token, or undefined for a guest. `refused` is the last one, if the origin refused it. */
  fetchToken(context: {
    refused: string | undefined;
    signal: AbortSignal;
  }): string | undefined | Promise<string | undefined>;
}

interface Token {
  readonly value: string | undefined;
}

const HEADER = 'authorization';
/** After this long without a token, a named user's cached data is read without one. */
const PATIENCE_MS = 1000;
const TIMEOUT_MS = 10_000;
/** The longest wait between renewals for the outbox or a subscription, if each new token is refused too. */
const MAX_DELAY_MS = 60_000;

const bearer = (token: Token | undefined) => (token?.value ? `Bearer ${token.value}` : null);

function withBearer(own: HeadersInit | undefined, token: Token): Headers {
  const all = new Headers(own);
  const value = bearer(token);
  if (value) all.set(HEADER, value);
  return all;
}

async function isRefusal(response: Response): Promise<boolean> {
  const text = response.headers.get('content-type')?.includes('json') ? await response.clone().text() : '';
  const result = text.includes('"errors"') ? await new Response(text).json().catch(ignore) : undefined;
  return loginRefusalOf(response.status, result) === 'unauthenticated';
}

/**
 * A client that sends `Authorization: Bearer`. After a 401, or `UNAUTHENTICATED` errors with no data, it fetches
 * one new token and repeats each waiting call once. A paused outbox entry and a refused subscription get a new
 * token too. The token is dropped when the user changes in any tab. With a scope, cached data is still read when
 * `fetchToken` fails or takes over a second, but nothing is sent without a token.
 */
export function createTokenClient({ fetchToken, ...options }: TokenClientOptions): Client {
  if (typeof fetchToken !== 'function') throw coded('invalid-option', 'createTokenClient needs fetchToken.');
  let token: Token | undefined;
  let refused: string | undefined;
  let fetching: { done: Promise<Token>; overdue: Promise<unknown> } | undefined;
  /** Grows when the user changes. */
  let turn = 0;
  /** The latest tokens, as headers. Calls with an earlier one may still be on their way. */
  let issued: (string | null)[] = [];
  let wasLacking = false;
  let [renewedAt, delay] = [0, 0];

  function load() {
    if (fetching) return fetching;
    const [startTurn, signal] = [turn, AbortSignal.timeout(TIMEOUT_MS)];
    const done = new Promise<string | undefined>((resolve, reject) => {
      signal.onabort = () => reject(signal.reason);
      Promise.resolve()
        .then(() => fetchToken({ refused, signal }))
        .then(resolve, reject);
    })
      // A failure is not kept: the next call tries again.
      .finally(() => {
        if (turn === startTurn) fetching = undefined;
      })
      .then((value): Token | Promise<Token> => {
        if (turn !== startTurn) return token ?? load().done;
        [token, refused] = [{ value }, undefined];
        issued = [bearer(token), ...issued.slice(0, 3)];
        if (wasLacking) session.announce({ depth: 0, cause: 'refresh' });
        wasLacking = false;
        return token;
      });
    done.catch(ignore);
    fetching = { done, overdue: new Promise((resolve) => setTimeout(resolve, PATIENCE_MS)) };
    return fetching;
  }

  async function renew(used: string | null | undefined): Promise<Token> {
    if (token && bearer(token) === (used ?? null)) [token, refused] = [undefined, token.value];
    return token ?? load().done;
  }

  /** This client's latest `setScope` or `logout`. It counts before the cache has heard of it. */
  let named: Session['named'];
  let isListening = false;

  /** A token is one user's. */
  function forget() {
    token = refused = fetching = undefined;
    turn++;
  }

  function noteOwnUser() {
    const name = session.named?.name;
    if (named !== session.named && (!name || name !== named?.name || token?.value === undefined)) forget();
    named = session.named;
  }

  async function current(): Promise<Token> {
    noteOwnUser();
    if (!isListening) session.listen(({ cause }) => cause === 'user' && forget());
    isListening = true;
    if (token) return token;
    const { done, overdue } = load();
    await Promise.race([done, overdue]);
    if (token) return token;
    const hello = await session
      .exchange('hello', await session.caller({ clientHeaders: false }))
      .catch(ignore);
    if (!token && hello?.named) throw coded('NETWORK', 'fetchToken has not answered yet.');
    return done;
  }

  /** At once where it can be, so that `logout` gets the token of the user who leaves. */
  function headers(): Headers | Promise<Headers> {
    const own = typeof options.headers === 'function' ? options.headers() : options.headers;
    if (token && named === session.named && !(own instanceof Promise)) return withBearer(own, token);
    return Promise.all([own, current()]).then(
      (parts) => withBearer(...parts),
      (error) => {
        wasLacking = true;
        throw error;
      },
    );
  }

  /** The same request with the headers of this moment. */
  async function withToken(request: Request): Promise<Request> {
    const all = new Headers(request.headers);
    const hints = all.get(HINTS_HEADER);
    if (hints) all.set(HINTS_HEADER, JSON.stringify({ ...JSON.parse(hints), offline: undefined }));
    for (const [name, value] of await headers()) if (name === HEADER || !all.has(name)) all.set(name, value);
    return new Request(request, { headers: all });
  }

  const refresh: Interceptor = async (request, next) => {
    const startTurn = turn;
    const used = request.headers.get(HEADER);
    if (request.headers.get(HINTS_HEADER)?.includes('"offline":true')) {
      // The cache could not answer, so a token that is only slow is worth the wait.
      return next(request.clone()).catch(async (error) => {
        if (!(token ?? (await fetching?.done)) || turn !== startTurn) throw error;
        return refresh(await withToken(request), next, { kind: 'unknown' });
      });
    }
    const response = await next(request.clone());
    // A call with credentials of its own, or with none, is not ours to repeat.
    const isOurs = used !== null && issued.includes(used);
    if (!isOurs || !(await isRefusal(response))) return response;
    const renewed = bearer(await renew(used).catch(() => undefined));
    noteOwnUser();
    return renewed && renewed !== used && turn === startTurn ? next(await withToken(request)) : response;
  };

  const client = createClient({
    ...options,
    headers,
    interceptors: [...(options.interceptors ?? []), refresh],
  });
  const session = sessionOf(client);
  // `headers` is asynchronous only while there is no token, which need not keep the page's memory from answering.
  const ownAsker = askerFrom(options);
  session.asker = () => {
    const own = ownAsker();
    return token && named === session.named && own !== undefined ? own + bearer(token) : undefined;
  };
  session.renew = async (sent) => {
    const used = new Headers(sent).get(HEADER);
    if (token && bearer(token) === used) {
      const waited = Date.now() - renewedAt;
      if (waited < delay) return false;
      delay = waited > 2 * MAX_DELAY_MS ? PATIENCE_MS : Math.min(2 * delay, MAX_DELAY_MS);
      renewedAt = Date.now();
    }
    return renew(used).then(
      (next) => bearer(next) !== used,
      () => false,
    );
  };
  return client;
}
