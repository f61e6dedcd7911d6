/** Files in the variables of `client.mutate`, against a server that reads the multipart request. */

import { createClient, enableUploads, retryOnError } from 'gqlbox/client';
import { createCache, memoryStore } from 'gqlbox/core';
import { createSchema } from 'graphql-yoga';
import { expect, onTestFinished, test } from 'vitest';
import { startOrigin } from '../support/origin.js';

const ATTACH = 'mutation ($input: Attachments!) { attach(input: $input) { __typename id text } }';
const draft = new File(['one'], 'draft.txt', { type: 'text/plain' });
const variables = { input: { title: 'Notes', cover: draft, pages: [new Blob(['two']), draft] } };
const ATTACHED = 'Notes draft.txt=one blob=two draft.txt=one';

async function start({ cached = true, ...options } = {}) {
  const note = { id: '1', text: '' };
  const schema = createSchema({
    typeDefs: `scalar File
      input Attachments { title: String!, cover: File, pages: [File!] }
      type Note { id: ID!, text: String! }
      type Query { note: Note! }
      type Mutation { attach(input: Attachments!): Note! }`,
    resolvers: {
      Query: { note: () => note },
      Mutation: {
        async attach(_, { input: { title, cover, pages = [] } }) {
          const files = [cover ?? [], pages].flat().map(async (file) => `${file.name}=${await file.text()}`);
          return Object.assign(note, { text: [title, ...(await Promise.all(files))].join(' ') });
        },
      },
    },
  });
  const origin = await startOrigin({ schema });
  onTestFinished(origin.close);
  const cache = cached ? createCache({ store: memoryStore() }) : undefined;
  return { origin, client: enableUploads(createClient({ url: origin.endpoint, cache, ...options })) };
}

test.each([true, false])('files at any depth reach the origin (with a cache: %s)', async (cached) => {
  const { origin, client } = await start({ cached, headers: { authorization: 'ann' } });
  expect((await client.mutate(ATTACH, { variables })).data.attach.text).toBe(ATTACHED);
  expect(origin.requests[0].headers.get('authorization')).toBe('ann');
  expect(variables.input.cover).toBe(draft);
});

test('a watch shows the optimistic result of an upload, and then the real one', async () => {
  const { origin, client } = await start();
  const watch = client.watch('{ note { id text } }', {}, () => {});
  onTestFinished(watch.stop);
  const text = () => expect.poll(() => watch.current?.data?.note.text);
  await text().toBe('');
  const answer = origin.hold();
  client.mutate(ATTACH, { variables, optimistic: { attach: { __typename: 'Note', id: '1', text: 'Soon' } } });
  await text().toBe('Soon');
  answer.release();
  await text().toBe(ATTACHED);
  expect(origin.requests).toHaveLength(2);
});

test('a retry sends the files again', async () => {
  const { origin, client } = await start({ interceptors: [retryOnError({ mutations: true, delay: 0 })] });
  origin.once(() => new Response('', { status: 503 }));
  expect((await client.mutate(ATTACH, { variables })).data.attach.text).toBe(ATTACHED);
  expect(origin.requests).toHaveLength(2);
});

test('a mutation without files stays JSON', async () => {
  const { origin, client } = await start();
  await client.mutate(ATTACH, { variables: { input: { title: 'Bare' } } });
  expect(origin.requests[0].body.variables).toEqual({ input: { title: 'Bare' } });
});

test('what cannot be sent is an exception, and nothing is sent', async () => {
  const { origin, client } = await start();
  const circular = { input: {} };
  circular.input = circular;
  expect((await client.mutate(ATTACH, { variables: circular })).exception.code).toBe('PARSE');
  const plain = createClient({ url: origin.endpoint });
  expect((await plain.mutate(ATTACH, { variables })).exception.message).toMatch(/cover.*enableUploads/);
  expect(origin.requests).toEqual([]);
});
