/** The origin: an ordinary graphql-yoga server, with no gqlbox in it. */

import { readFileSync } from 'node:fs';
import { GraphQLError } from 'graphql';
import { createPubSub, createSchema, createYoga, type Plugin } from 'graphql-yoga';
import { CALL_SIGN, LOGIN_COOKIE, readCookie } from '../cookies.js';
import { createBoxOffice, SEATS } from './box-office.js';
import { findLaunch, type Launch, pageOfLaunches, requireLaunch, rocketOf, siteOf } from './launches.js';

interface Context {
  request: Request;
}

const LOGIN_SECONDS = 30 * 24 * 60 * 60;
const SHARED_SECONDS = 60;

const typeDefs = readFileSync(new URL('../schema.graphql', import.meta.url), 'utf8');

/** What resolvers add to the response of each request. */
const extraHeaders = new WeakMap<Request, Record<string, string>>();

function markPrivate(request: Request, headers?: Record<string, string>) {
  extraHeaders.set(request, { ...extraHeaders.get(request), ...headers, 'cache-control': 'private' });
}

/** An answer that did not look at the login is the same for everyone, so an edge cache may share it. */
const cacheHeaders: Plugin = {
  onResponse({ request, response }) {
    if (!response.headers.get('content-type')?.includes('json')) return;
    const headers = extraHeaders.get(request) ?? { 'cache-control': `public, s-maxage=${SHARED_SECONDS}` };
    for (const [name, value] of Object.entries(headers)) response.headers.set(name, value);
  },
};

function callSignOf({ request }: Context): string | undefined {
  markPrivate(request);
  const callSign = readCookie(request.headers.get('cookie'), LOGIN_COOKIE);
  return callSign && CALL_SIGN.test(callSign) ? callSign : undefined;
}

function requireCallSign(context: Context): string {
  const callSign = callSignOf(context);
  if (!callSign) throw new GraphQLError('Log in first.', { extensions: { code: 'UNAUTHENTICATED' } });
  return callSign;
}

function logIn(typed: string, { request }: Context) {
  const id = typed.trim().replace(/\s+/g, ' ').toUpperCase();
  if (!CALL_SIGN.test(id))
    throw new GraphQLError('A call sign is 2 to 20 letters, digits, spaces or hyphens.');
  const cookie = `${LOGIN_COOKIE}=${encodeURIComponent(id)}; Path=/; Max-Age=${LOGIN_SECONDS}; SameSite=Strict`;
  markPrivate(request, { 'set-cookie': cookie });
  return { id };
}

/** `onChange` hears of each launch whose seats changed, before any client does. */
export function createApi(onChange: (launch: Launch) => Promise<void>) {
  const events = createPubSub<{ seats: [Launch] }>();
  const boxOffice = createBoxOffice(async (launch) => {
    await onChange(launch);
    events.publish('seats', launch);
  });

  const schema = createSchema<Context>({
    typeDefs,
    resolvers: {
      Query: {
        launches: (_, args) => pageOfLaunches(args),
        launch: (_, { id }) => findLaunch(id),
        me(_, __, context) {
          const id = callSignOf(context);
          return id ? { id } : null;
        },
      },
      Mutation: {
        logIn: (_, { callSign }, context) => logIn(callSign, context),
        bookSeat: (_, { launchId }, context) =>
          boxOffice.book(requireCallSign(context), requireLaunch(launchId)),
        cancelSeat: (_, { launchId }, context) =>
          boxOffice.cancel(requireCallSign(context), requireLaunch(launchId)),
      },
      Subscription: {
        seatsChanged: { subscribe: () => events.subscribe('seats'), resolve: (launch: Launch) => launch },
      },
      Launch: { rocket: rocketOf, site: siteOf, seats: () => SEATS, seatsLeft: boxOffice.seatsLeft },
      Traveller: { trips: ({ id }) => boxOffice.tripsOf(id) },
    },
  });

  // GraphiQL would load from a CDN, and other sites have no business with a cookie login.
  const yoga = createYoga({
    schema,
    plugins: [cacheHeaders],
    graphiql: false,
    landingPage: false,
    cors: false,
    logging: 'warn',
  });
  return { yoga, boxOffice };
}
