/** Turns a message into what the graph works with: a session, and an operation. */

import type { Caller } from '../../contracts/call.js';
import type { Document } from '../../contracts/document.js';
import type { Operation } from '../../contracts/plan.js';
import { checkFetchPolicy, hintsIn } from '../../http/request/hints.js';
import { endpointOf, paramsOf } from '../../http/request/params.js';
import { withDefaults } from '../../pipeline/prepare.js';
import { tags } from '../../records/tags.js';
import { ownerOf } from '../../records/updates.js';
import { GqlboxError } from '../../support/error.js';
import { type JsonObject, parseObject } from '../../support/exact-json.js';
import type * as Wire from '../../wire/index.js';
import type { EntityKey } from '../../wire/index.js';
import type { Graph } from '../graph.js';
import { GraphSession } from '../session.js';

export interface PortContext {
  readonly graph: Graph;
  background(work: Promise<unknown>): void;
}

export type Handlers<Op extends keyof Wire.Operations> = {
  [Name in Op]: (
    context: PortContext,
    message: Wire.Operations[Name][0],
  ) => Promise<Wire.Operations[Name][1]>;
};

export type Messages = Partial<Handlers<keyof Wire.Operations>>;

export function objectFrom(text: string, what: string): JsonObject {
  const object = parseObject(text);
  if (!object) throw new GqlboxError('invalid-message', `${what} must be a JSON object.`);
  return object;
}

export const plannerOf = ({ graph }: PortContext, url: string) =>
  graph.plannerFor(endpointOf(new URL(url).href));

export function documentOf(
  context: PortContext,
  { url, query, operationName, fragment }: Wire.DataCall,
): Document {
  return plannerOf(context, url).parse(
    query,
    fragment ? fragment.name : operationName,
    fragment !== undefined,
  );
}

export function operationOf(context: PortContext, call: Wire.DataCall): Operation {
  return plannerOf(context, call.url).bind(
    documentOf(context, call),
    objectFrom(call.variables ?? '{}', 'variables'),
  );
}

/** The caller that the same call has as a request. */
export function callerOf(
  { graph, background }: PortContext,
  call: Wire.Caller & Pick<Wire.ReadCall, 'extras' | 'fetchPolicy' | 'watch'>,
  operation?: Operation,
): Caller {
  const { url, headers, credentials, extras = '{}', fetchPolicy, watch } = call;
  const request = new Request(url, { method: 'POST', headers, ...(credentials && { credentials }) });
  const operationName = operation?.document.name ?? null;
  const params = paramsOf({ ...objectFrom(extras, 'extras'), operationName }, request.url);
  const hints = {
    ...(watch && hintsIn(call)),
    ...(call.offline && { offline: true }),
    ...(checkFetchPolicy(fetchPolicy, 'fetchPolicy') && { fetchPolicy }),
  };
  return {
    request,
    endpoint: endpointOf(request.url),
    context: (params?.context ?? extras) + (operation?.context ?? ''),
    hints: withDefaults(graph.config, operation, hints),
    page: call.page,
    background,
  };
}

export function sessionOf(
  context: PortContext,
  call: Wire.Caller,
  operation?: Operation,
  as?: string | true,
): Promise<GraphSession> {
  return GraphSession.open(context.graph, callerOf(context, call, operation), as);
}

/** The record that a fragment's key names. Without a key, the fragment must be on the root. */
export function recordKeyOf(
  session: GraphSession,
  { document }: Operation,
  key: EntityKey | undefined,
): string | undefined {
  if (!document.on) return undefined;
  const given = key ?? { __typename: document.on };
  const owner = ownerOf(given, session.naming);
  if (owner === tags.type(given.__typename))
    throw new GqlboxError(
      'invalid-data',
      `The fragment ${document.name} needs the key of one ${given.__typename}.`,
    );
  return owner;
}
