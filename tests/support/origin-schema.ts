/** The origin's default schema: a small library, with fresh data for each call. */

import { createSchema } from 'graphql-yoga';

export const libraryTypeDefs = /* GraphQL */ `
  type Author { id: ID!, name: String! }
  type Book { id: ID!, title: String!, likes: Int!, author: Author! }
  type Query {
    books: [Book!]!
    book(id: ID!): Book
    "The request's Authorization header, else its Cookie header."
    me: String
  }
  type Mutation {
    rename(id: ID!, title: String!): Book
    like(id: ID!): Book
  }
`;

export function createLibrary() {
  const austen = { id: 'a1', name: 'Jane Austen' };
  const shelley = { id: 'a2', name: 'Mary Shelley' };
  const books = [
    { id: '1', title: 'Emma', likes: 0, author: austen },
    { id: '2', title: 'Persuasion', likes: 0, author: austen },
    { id: '3', title: 'Frankenstein', likes: 0, author: shelley },
  ];
  const find = (id: string) => books.find((book) => book.id === id);
  const schema = createSchema({
    typeDefs: libraryTypeDefs,
    resolvers: {
      Query: {
        books: () => books,
        book: (_, { id }) => find(id),
        me: (_, __, { request }) => request.headers.get('authorization') ?? request.headers.get('cookie'),
      },
      Mutation: {
        rename: (_, { id, title }) => find(id) && Object.assign(find(id), { title }),
        like: (_, { id }) => find(id) && Object.assign(find(id), { likes: find(id).likes + 1 }),
      },
    },
  });
  return { schema, books };
}
