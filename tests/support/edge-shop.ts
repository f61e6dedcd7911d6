/** An origin for the edge's tests: its fields depend on arguments, on paths and on who is asking. */

import { createSchema } from 'graphql-yoga';

export const shopTypeDefs = /* GraphQL */ `
  interface Node { id: ID! }
  type Author implements Node { id: ID!, name: String! }
  type Book implements Node { id: ID!, title: String!, likes: Int!, author: Author!, root: Query!, broken: Int, fatal: Int! }
  type User { id: ID!, name: String! }
  type Payload { book: Book }
  type Query {
    books(prefix: String, first: Int): [Book!]!
    book(id: ID!): Book
    author(id: ID!): Author
    node(id: ID!): Node
    "The book, with a title that the caller chose. So are all the books below it."
    preview(id: ID!, title: String!): Book
    me: User
    header(name: String!): String
  }
  type Mutation {
    rename(id: ID!, title: String!): Book
    like(id: ID!): Payload
    addBook(title: String!): Book
    removeBook(id: ID!): Boolean
    header(name: String!): String
  }
  type Subscription { count: Int! }
`;

export function createShop(size = 3) {
  const authors = [
    { id: 'a1', name: 'Austen' },
    { id: 'a2', name: 'Shelley' },
  ];
  const make = (number: number, title = `Book ${number}`) => ({
    id: String(number),
    title,
    likes: 0,
    author: authors[number % 2],
  });
  const books = Array.from({ length: size }, (_, index) => make(index + 1));
  let lastId = size;
  const find = (id: string) => books.find((book) => book.id === id);
  const findAuthor = (id: string) => authors.find((author) => author.id === id);
  const header = (_, { name }, { request }) => request.headers.get(name);
  const schema = createSchema({
    typeDefs: shopTypeDefs,
    resolvers: {
      Node: { __resolveType: (node) => ('title' in node ? 'Book' : 'Author') },
      Book: {
        root: ({ title }) => ({ title }),
        broken() {
          throw new Error('Broken.');
        },
      },
      Query: {
        books: (_, { prefix = '', first }) =>
          books.filter(({ title }) => title.startsWith(prefix)).slice(0, first),
        book: (root, { id }) => find(id) && { ...find(id), ...root },
        author: (_, { id }) => findAuthor(id),
        node: (_, { id }) => find(id) ?? findAuthor(id),
        preview: (_, { id, title }) => find(id) && { ...find(id), title },
        me(_, __, { request: { headers } }) {
          const name = headers.get('authorization') ?? /session=(\w+)/.exec(headers.get('cookie'))?.[1];
          // One id for everyone, so that only the scope keeps users apart.
          return name && { id: 'me', name };
        },
        header,
      },
      Mutation: {
        rename: (_, { id, title }) => find(id) && Object.assign(find(id), { title }),
        like: (_, { id }) => ({ book: find(id) && Object.assign(find(id), { likes: find(id).likes + 1 }) }),
        addBook: (_, { title }) => books[books.push(make(++lastId, title)) - 1],
        removeBook: (_, { id }) => Boolean(find(id) && books.splice(books.indexOf(find(id)), 1)),
        header,
      },
      Subscription: {
        count: {
          async *subscribe() {
            yield { count: 1 };
            yield { count: 2 };
          },
        },
      },
    },
  });
  return { schema, books, authors };
}
