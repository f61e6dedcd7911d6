/** `createTokenClient`: a client whose bearer token is fetched when needed, and again when it is refused. */

import { HINTS_HEADER, type Interceptor, loginRefusalOf } from '../../core/wire/index.js';
import { clientOver } from '../client.js';
import { coded } from '../result.js';
import { askerFrom } from '../transport/asker.js';
import { ignore } from '../transport/link.js';
import { copyOf } from '../transport/requests.js';
import { type Credentials, createSession, type Session } from '../transport/session.js';
import type { Client, ClientOptions } from '../types.js';
import { bearer, type FetchToken, type Token, Tokens } from './tokens.js';

export interface TokenClientOptions extends ClientOptions {
  /** Gives a token, or undefined for a guest. `refused` is the last one, if the server refused it. */
  fetchToken: FetchToken;
}

const HEADER = 'authorization';
/** The waits between renewals for the outbox or a subscription, if each new token is refused too. */
const MIN_DELAY_MS = 1000;
const MAX_DELAY_MS = 60_000;

/** What it returns says whether a renewal may start now. */
function createPacer(): () => boolean {
  let renewedAt = 0;
  let delay = 0;
  return () => {
    const waited = Date.now() - renewedAt;
    if (waited < delay) return false;
    delay = waited > 2 * MAX_DELAY_MS ? MIN_DELAY_MS : Math.min(2 * delay, MAX_DELAY_MS);
    renewedAt = Date.now();
    return true;
  };
}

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
  /** The latest tokens, as headers. Calls with an earlier one may still be on their way. */
  let issued: (string | null)[] = [];
  let wasLacking = false;
  /** This client's latest `setScope` or `logout`. It counts before the cache has heard of it. */
  let named: Session['named'];
  let isListening = false;
  /** Each user gets new ones, so a token that arrives late goes to nobody. */
  let user = newUser();

  function newUser(): Tokens {
    const tokens: Tokens = new Tokens(fetchToken, (token) => {
      if (tokens !== user) return;
      issued = [bearer(token), ...issued.slice(0, 3)];
      if (wasLacking) session.announce({ depth: 0, cause: 'refresh' });
      wasLacking = false;
    });
    return tokens;
  }

  function followUser() {
    const name = session.named?.name;
    const isAnother = !name || name !== named?.name || user.token?.value === undefined;
    if (named !== session.named && isAnother) user = newUser();
    named = session.named;
    if (isListening) return;
    isListening = true;
    session.listen(({ cause }) => {
      if (cause === 'user') user = newUser();
    });
  }

  /** If the user changes meanwhile, it gives the next one's. */
  async function ofCurrentUser(pending: Promise<Token>): Promise<Token> {
    const asked = user;
    const token = await pending;
    return asked === user ? token : (user.token ?? ofCurrentUser(user.load().done));
  }

  async function current(): Promise<Token> {
    followUser();
    if (user.token) return user.token;
    const fetching = user.load();
    const done = ofCurrentUser(fetching.done);
    await Promise.race([done, fetching.overdue]);
    if (user.token) return user.token;
    const hello = await session
      .exchange('hello', await session.caller({ clientHeaders: false }))
      .catch(ignore);
    if (!user.token && hello?.named) throw coded('NETWORK', 'fetchToken has not answered yet.');
    return done;
  }

  /** The current user's, if it is at hand. */
  const readyToken = () => (named === session.named ? user.token : undefined);

  /** At once where it can be, so that `logout` gets the token of the user who leaves. */
  function headers(): Headers | Promise<Headers> {
    const own = typeof options.headers === 'function' ? options.headers() : options.headers;
    const token = readyToken();
    if (token && !(own instanceof Promise)) return withBearer(own, token);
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
    const sender = user;
    const used = request.headers.get(HEADER);
    if (request.headers.get(HINTS_HEADER)?.includes('"offline":true')) {
      // The cache could not answer, so a token that is only slow is worth the wait.
      return next(copyOf(request)).catch(async (error) => {
        if (!(sender.token ?? (await sender.fetching?.done)) || user !== sender) throw error;
        return refresh(await withToken(request), next, { kind: 'unknown' });
      });
    }
    const response = await next(copyOf(request));
    // A call with credentials of its own, or with none, is not ours to repeat.
    const isOurs = used !== null && issued.includes(used);
    if (!isOurs || !(await isRefusal(response))) return response;
    const renewed = bearer(await user.renew(used).catch(() => undefined));
    followUser();
    return renewed && renewed !== used && user === sender ? next(await withToken(request)) : response;
  };

  const ownAsker = askerFrom(options);
  const mayRenew = createPacer();
  const credentials: Credentials = {
    // `headers` is asynchronous only while there is no token, which need not keep the page's memory from answering.
    asker() {
      const own = ownAsker();
      return readyToken() && own !== undefined ? own + bearer(readyToken()) : undefined;
    },
    async renew(sent) {
      const used = new Headers(sent).get(HEADER);
      if (user.token && bearer(user.token) === used && !mayRenew()) return false;
      return user.renew(used).then(
        (next) => bearer(next) !== used,
        () => false,
      );
    },
  };
  const interceptors = [...(options.interceptors ?? []), refresh];
  const session = createSession({ ...options, headers, interceptors }, credentials);
  return clientOver(session);
}
