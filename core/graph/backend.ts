/** The graph as the pipeline's backend. */

import type { Backend, Heard, MutationSession, QuerySession } from '../contracts/backend.js';
import type { Call, Caller } from '../contracts/call.js';
import type { Operation } from '../contracts/plan.js';
import { unavailableSession } from '../pipeline/query.js';
import { unavailable } from '../records/read/miss.js';
import { epochOf } from '../records/stamp.js';
import { sleep } from '../support/timeout.js';
import type { Graph } from './graph.js';
import { readHit } from './read-hit.js';
import { GraphSession } from './session.js';
import { distrustAll, readState, setDigest, setUnanswered } from './state.js';
import { followMutation, hearQuery } from './user/answers.js';
import { writeMutations } from './write-mutation.js';
import { takeAnswer } from './write-query.js';
import { PAUSE_MS } from './write-queue.js';

const UNOPENED = 'its store could not be opened';

export function backendOf(graph: Graph): Backend {
  const open = (caller: Caller) =>
    GraphSession.open(graph, caller).catch((error) => void graph.events.fault('open', error));
  return {
    openQuery: async (caller, operation) => querySession(await open(caller), operation),
    openMutation: async (call, operation, digest) =>
      mutationSession(graph, call, await open(call), operation, digest),
    saveRefusals: (caller) => graph.saveRefusals(caller).catch((error) => graph.events.fault('write', error)),
  };
}

function querySession(session: GraphSession | undefined, operation: Operation): QuerySession {
  if (!session) return unavailableSession(UNOPENED);
  const { graph, state, partition, user } = session;
  graph.hooks.inspection?.onQuery(session.caller, operation);
  // A request from before a page loaded, or from a time of doubt, may have had another's cookie.
  const cookie =
    user.standing === 'doubt' ? crypto.randomUUID() : user.login && user.record.pages.at(-1)?.loadedAt;
  return {
    unavailable: session.unavailable,
    sharingKey: `${partition.space} ${state.generation} ${epochOf(state.order)} ${cookie}`,
    read: async () => (session.doubt ? { miss: unavailable(session.doubt) } : readHit(session, operation)),
    // A read waits for the answers that are being written.
    isAnsweredSince: (order) =>
      graph.database.read(
        () => graph.hooks.revalidation?.isAnsweredSince(session, operation, order) === true,
        true,
      ),
    isCurrent: () => isUndisturbed(session).catch(() => false),
    mayShowFirst: (freshness) => session.mayShowFirst(freshness),
    hear: (...heard) =>
      hearQuery(graph.users.registry, user, ...heard).catch((error) => graph.events.fault('user', error)),
    lastReceived: () => graph.lastResults.receivedBy(session, operation),
    nextOrder: () => session.nextOrder(),
    admit: (headers) => session.admit(headers),
    write: (answer) => takeAnswer(session, operation, answer),
  };
}

/** The user is the same as when the query arrived, nothing was changed since or just before, and nothing is expected to be. */
async function isUndisturbed({ graph: { database, hooks }, state }: GraphSession): Promise<boolean> {
  const latest = await database.read(readState);
  return (
    latest?.generation === state.generation &&
    epochOf(latest.order) === epochOf(state.order) &&
    !hooks.revalidation?.mayLag() &&
    hooks.layers?.isEmpty !== false
  );
}

/** Without a session the store could not be read. It may come back, and must then hear that a mutation went by. */
async function mutationSession(
  graph: Graph,
  caller: Call,
  session: GraphSession | undefined,
  operation: Operation | undefined,
  digest: string | undefined,
): Promise<MutationSession> {
  const { database, hooks, interrupted } = graph;
  const { staged: stagedId } = caller.hints;
  const staged = stagedId === undefined ? undefined : hooks.layers?.claim(stagedId);
  const series = staged?.isQueued ? hooks.series : undefined;
  const id = series ?? crypto.randomUUID();
  // If this fails, so will the mutation's own write, which reports it.
  const note = (isUnanswered: boolean) =>
    database
      .write((transaction) => {
        setUnanswered(transaction, id, isUnanswered);
        setDigest(transaction, id, isUnanswered ? digest : undefined);
      })
      .catch(() => {});

  const [earlier] = [...interrupted].find(([, other]) => other === digest) ?? [];
  if (earlier && interrupted.delete(earlier))
    throw new TypeError('The service worker stopped while this mutation was on its way. It may have run.');
  let end = session && followMutation(graph.users.registry, session.user, operation, caller.envelope.params);
  const hear = async (heard?: Heard) => {
    const ending = end?.(heard);
    end = undefined;
    return (await ending) === true;
  };
  if (session) await note(true);
  const sent = { sentAt: session?.nextOrder() ?? '', sentTime: Date.now() };
  return {
    unavailable: session ? session.unavailable : UNOPENED,
    async write(answer) {
      const lifetime = answer.headers && (await session?.admit(answer.headers));
      if (session)
        await writeMutations(session, [answer], { lifetime, staged, ...sent, id: series ? undefined : id });
      else
        await database
          .write(distrustAll, () => distrustAll)
          .catch(() => {})
          .then(() => hooks.feed?.announce());
      return lifetime !== undefined;
    },
    hear,
    close() {
      caller.background(hear());
      if (stagedId !== undefined) hooks.layers?.end(stagedId);
      // Until the answer has left the worker, the browser may still hand the request to the next one.
      if (session && !series)
        caller.background(digest ? sleep(PAUSE_MS).then(() => note(false)) : note(false));
    },
  };
}
