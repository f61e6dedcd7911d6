/** gqlbox's page: the client, in front of the service worker. */

import { type Client, createClient, dataOrThrow, registerServiceWorker } from 'gqlbox/client';
import { type Call, DOCUMENTS, postInit } from '../../world/documents.js';
import { answers, expose, timeEach } from './app.js';
import { plainFetch } from './plain-fetch.js';
import { scalingJobs } from './scaling.js';

const POLL_GAP_MS = 2;
const FOLLOWERS = 'fragment Followers on User { __typename id followers }';

const client = createClient({ url: '/graphql', fetchPolicy: 'cache-first' });
let revalidating: Client;
const defaultClient = () => (revalidating ??= createClient({ url: '/graphql' }));
const send = (kind: 'query' | 'mutate') => async (call: Call) =>
  dataOrThrow(await client[kind](DOCUMENTS[call.operationName], call));

/** A clock that all tabs share. */
const now = () => performance.timeOrigin + performance.now();

/** The `bytes` stored, by the store's own count, or all that were ever `written`. */
async function askWorker(route: string, figure = 'bytes'): Promise<number> {
  const { [figure]: bytes, problems } = await (await fetch(route)).json();
  if (problems.length > 0) throw new Error(`The cache reported: ${problems[0]}`);
  return bytes;
}

/** Asks for `call` again and again until `work` is done, and gives the longest wait. */
async function longestWaitDuring(work: Promise<unknown>, call: Call) {
  const start = performance.now();
  let duration: number | undefined;
  const done = work.finally(() => {
    duration = performance.now() - start;
  });
  const waits = [];
  while (duration === undefined) {
    waits.push(await timeEach([call], plainFetch));
    await new Promise((resolve) => setTimeout(resolve, POLL_GAP_MS));
  }
  return { longest: Math.max(...waits), polls: waits.length, duration, value: await done };
}

/** The body is left unparsed, so that any wait is the worker's doing. */
async function refetch(call: Call): Promise<void> {
  await (await fetch('/graphql', postInit(call, undefined, 'network-only'))).arrayBuffer();
}

const settle = () => askWorker('/settle');
const watched = { reads: 0, updates: [], onUpdate: () => {} };

const view = { watch: undefined, renders: 0 };

function show(call: Call) {
  return new Promise((resolve) => {
    view.watch = defaultClient().watch(DOCUMENTS[call.operationName], call, ({ data }) => {
      view.renders++;
      if (data) resolve(data);
    });
  });
}

/** Has the view ask the origin again, as it does when the network is back. Gives the number of renders. */
async function revalidate(): Promise<number> {
  view.renders = 0;
  await new Promise((resolve) => {
    const stop = view.watch.onFetching(() => view.watch.isFetching || resolve(stop()));
    dispatchEvent(new Event('online'));
  });
  return view.renders;
}

expose(
  {
    query: send('query'),
    show,
    mutate: send('mutate'),
    settle,
    async install() {
      if (!(await registerServiceWorker('/sw.js')).controlled) throw new Error('The worker took no control.');
    },
  },
  {
    fetch: (calls: Call[]) => timeEach(calls, plainFetch),
    ...scalingJobs(client),
    refetch,
    revalidate,
    showOnce: (calls: Call[]) => timeEach(calls, show).finally(() => view.watch.stop()),
    open: (call: Call) => show(call).then(() => {}),
    takeView: () => void answers.push(view.watch.current.data),
    written: () => askWorker('/settle', 'written'),
    usage: () => askWorker('/usage'),
    diskUse: async () => (await navigator.storage.estimate()).usage,
    pollAtRest: (ms: number, call: Call) =>
      longestWaitDuring(new Promise((resolve) => setTimeout(resolve, ms)), call),
    pollDuringWrite: (long: Call, call: Call) => longestWaitDuring(refetch(long).then(settle), call),
    pollDuringUpkeep: (call: Call) => longestWaitDuring(settle(), call),

    async watch(calls: Call[]) {
      for (const call of calls) {
        let isFirst = true;
        await new Promise((resolve) =>
          client.watch(DOCUMENTS[call.operationName], call, ({ data }) => {
            if (isFirst) resolve(answers.push(data));
            else watched.updates.push({ data, at: now() });
            isFirst = false;
            watched.onUpdate();
          }),
        );
      }
      const { postMessage } = ServiceWorker.prototype;
      ServiceWorker.prototype.postMessage = function (message, transfer) {
        if (message.op === 'read') watched.reads++;
        postMessage.call(this, message, transfer);
      };
    },
    /** Waits for an update, then gives any others `ms` to follow. */
    async takeUpdates(ms: number) {
      if (watched.updates.length === 0) await new Promise((onUpdate) => Object.assign(watched, { onUpdate }));
      await new Promise((resolve) => setTimeout(resolve, ms));
      const { reads } = watched;
      watched.reads = 0;
      return { reads, updates: watched.updates.splice(0) };
    },
    /** Gives the time at which the write began. */
    async setFollowers(id: string, followers: number) {
      const start = now();
      await client.store.writeFragment(FOLLOWERS, { data: { __typename: 'User', id, followers } });
      return start;
    },
  },
);
