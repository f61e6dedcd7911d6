/** What the compiler must infer from typed documents, and refuse. */

import type { TypedDocumentNode as ApolloDocument } from '@apollo/client';
import type { DocumentTypeDecoration, TypedDocumentNode } from '@graphql-typed-document-node/core';
import {
  type Client,
  type Document,
  dataOrThrow,
  type MutateOptions,
  updateFragment,
  type WatchOptions,
} from 'gqlbox/client';
import { useFragment, useMutation, useQuery, useSubscription } from 'gqlbox/react';
import type { DocumentNode } from 'graphql';
import { expectTypeOf } from 'vitest';

interface Book {
  id: string;
  title: string;
}
type Data = { book: Book | null };
type Variables = { id: string; after?: string };

declare const client: Client;
declare const BOOK: TypedDocumentNode<Data, Variables>;
declare const FRAGMENT: TypedDocumentNode<Book, unknown>;
declare const FROM_APOLLO: ApolloDocument<Data, Variables>;
declare const UNTYPED: DocumentNode;
declare class TypedDocumentString extends String implements DocumentTypeDecoration<Data, Variables> {
  __apiType?: DocumentTypeDecoration<Data, Variables>['__apiType'];
}
declare const AS_STRING: TypedDocumentString;

const variables = { id: '1' };
const key = { __typename: 'Book', id: '1' };

export function useTypes() {
  const query = useQuery(BOOK, { variables });
  expectTypeOf(query.data).toEqualTypeOf<Data | null | undefined>();
  expectTypeOf(useQuery(AS_STRING, { variables }).data).toEqualTypeOf<Data | null | undefined>();
  expectTypeOf(useQuery(FROM_APOLLO, { variables }).data).toEqualTypeOf<Data | null | undefined>();
  expectTypeOf(useQuery('{ a }').data).toBeAny();
  expectTypeOf(useQuery(UNTYPED, { variables }).data).toBeAny();
  query.fetchMore({ variables: { after: 'x' } });
  // @ts-expect-error: id is a string
  useQuery(BOOK, { variables: { id: 1 } });
  // @ts-expect-error: no such variable
  query.fetchMore({ variables: { page: 2 } });

  expectTypeOf(useFragment(FRAGMENT, { key }).data).toEqualTypeOf<Book | null | undefined>();

  const [mutate, state] = useMutation(BOOK);
  expectTypeOf(state.data).toEqualTypeOf<Data | null | undefined>();
  mutate({ variables, optimistic: { book: null } });
  // @ts-expect-error: the optimistic result lacks a title
  mutate({ variables, optimistic: { book: { id: '1' } } });
}

export async function clientTypes() {
  expectTypeOf(dataOrThrow(await client.query(BOOK, { variables }))).toEqualTypeOf<Data>();
  expectTypeOf(await client.store.readFragment(FRAGMENT, { key })).toEqualTypeOf<Book | undefined>();
  for await (const { data } of client.watch(BOOK, { variables })) {
    expectTypeOf(data).toEqualTypeOf<Data | null | undefined>();
  }
  // @ts-expect-error: id is required
  await client.query(BOOK, { variables: {} });
  // @ts-expect-error: title is a string
  await updateFragment(client, FRAGMENT, { key }, () => ({ id: '1', title: 2 }));
}

export function useRequiredVariables(id: string | undefined, options?: WatchOptions<Variables>) {
  // @ts-expect-error: id is required
  useQuery(BOOK);
  // @ts-expect-error: id is required
  useQuery(BOOK, {});
  // @ts-expect-error: id is required
  useQuery(BOOK, { fetchPolicy: 'network-only' });
  // @ts-expect-error: id is required
  useSubscription(BOOK);
  // @ts-expect-error: no such option
  useQuery(BOOK, { variables, fetchPolcy: 'network-only' });

  // Each of these can run.
  useQuery(BOOK, { skip: true });
  useQuery(BOOK, { variables: id ? { id } : undefined, skip: !id });
  useQuery(BOOK, options);
  useQuery(BOOK, { ...options, maxAge: 1 });
  useQuery<Data, Variables>('query', { variables });
  useQuery<Data>('query');
  useQuery(UNTYPED);
  useSubscription(BOOK, {
    variables,
    onResult: ({ data }) => expectTypeOf(data?.book?.id).toEqualTypeOf<string | undefined>(),
  });
  useMutation(BOOK, { variables })[0]();
  expectTypeOf<ReturnType<typeof useQuery<Data, Variables>>['data']>().toEqualTypeOf<
    Data | null | undefined
  >();
  const given: Parameters<typeof useQuery<Data, Variables>> = [BOOK, { variables }];
  useQuery(...given);
}

export function useWrapper<D, V>(
  document: Document<D, V>,
  options?: WatchOptions<V>,
  mutation?: MutateOptions<D, V>,
) {
  useQuery(document);
  useQuery(document, { maxAge: 1 });
  useSubscription(document);
  useMutation(document, mutation)[0](mutation);
  client.mutate(document, mutation);
  return useQuery(document, options).data satisfies D | null | undefined;
}

type Json = string | number | null | Json[] | { [key: string]: Json };
declare const SCALARS: Document<{ save: { at: Date; json: Json; extra: any } }, void>;
declare const BARE: Document<Data>;
declare const ANY: Document<any, any>;

export function useUnusualTypes() {
  useQuery(SCALARS);
  useQuery(BARE);
  useQuery(ANY);
  client.mutate(SCALARS, {
    optimistic: { save: { __typename: 'Note', at: new Date(), json: { a: [1] }, extra: 1 } },
  });
  // @ts-expect-error: it is a date
  client.mutate(SCALARS, { optimistic: { save: { at: 'today', json: 1, extra: 1 } } });
}
