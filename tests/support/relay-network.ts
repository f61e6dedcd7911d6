import { meros } from 'meros/browser';
import { type GraphQLResponse, Network, Observable } from 'relay-runtime';

type Payload = GraphQLResponse & { extensions?: object; incremental?: Payload[] };

async function* payloadsOf(body: string): AsyncGenerator<Payload> {
  const accept = 'multipart/mixed;deferSpec=20220824, application/json';
  const headers = { 'content-type': 'application/json', accept };
  const parts = await meros<Payload>(await fetch('/graphql', { method: 'POST', headers, body }));
  if (parts instanceof Response) {
    const whole = await parts.json();
    // The line that gqlbox needs: no more will follow, so the deferred fragments are in here.
    yield { ...whole, extensions: { ...whole.extensions, is_final: true } };
  } else {
    for await (const part of parts) if (part.json) yield* part.body.incremental ?? [part.body];
  }
}

export const network = Network.create(({ text: query }, variables) =>
  Observable.create((sink) => {
    (async () => {
      for await (const payload of payloadsOf(JSON.stringify({ query, variables })))
        if ('data' in payload || 'errors' in payload) sink.next(payload);
    })().then(sink.complete, sink.error);
  }),
);
