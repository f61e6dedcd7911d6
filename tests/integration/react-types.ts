/** What the compiler must infer and refuse. react.test.ts checks this file. */

import type { TypedDocumentNode as ApolloDocument } from '@apollo/client';
import type { DocumentTypeDecoration, TypedDocumentNode } from '@graphql-typed-document-node/core';
import { type Client, dataOrThrow, updateFragment } from 'gqlbox/client';
import { useFragment, useMutation, useQuery } from 'gqlbox/react';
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
  // @ts-expect-error: the guess lacks a title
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
