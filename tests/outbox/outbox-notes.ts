/** A notes API for the outbox's tests. It names each new note itself, and remembers what it ran. */

import { GraphQLError } from 'graphql';
import { createSchema } from 'graphql-yoga';

export const NOTES = '{ notes { id text } }';
export const NOTE = 'query ($id: ID!) { note(id: $id) { id text } }';
export const CREATE = 'mutation Create($text: String!) { create(text: $text) { id text } }';
export const EDIT = 'mutation Edit($id: ID!, $text: String!) { edit(id: $id, text: $text) { id text } }';
export const ATTACH =
  'mutation Attach($id: ID!, $files: [File!]!) { attach(id: $id, files: $files) { __typename id text } }';

export const creating = (id: string | number, text: string) => ({
  variables: { text },
  optimistic: { create: { __typename: 'Note', id, text } },
  updates: [{ add: 'create', to: { field: 'notes' } }],
});

export const editing = (id: string | number, text: string) => ({
  variables: { id, text },
  optimistic: { edit: { __typename: 'Note', id, text } },
});

/** A text that starts with `bad` is refused. The user is the Authorization header, or else the cookie. */
export function createNotes() {
  const notes: { id: string; text: string; user: string | null }[] = [];
  const ran: string[] = [];
  const userOf = ({ request }) => request.headers.get('authorization') ?? request.headers.get('cookie');
  function save(note, text: string, line: string) {
    if (!note) throw new GraphQLError('No such note.');
    if (text.startsWith('bad')) throw new GraphQLError('That text is refused.');
    if (!notes.includes(note)) notes.push(note);
    ran.push(line);
    return Object.assign(note, { text });
  }
  const find = (id: string) => notes.find((note) => note.id === id);
  const schema = createSchema({
    typeDefs: /* GraphQL */ `
      scalar File
      type Note { id: ID!, text: String!, length: Int!, words: [String!]! }
      type Conflict { message: String! }
      union Renamed = Note | Conflict
      type Query { notes: [Note!]!, note(id: ID!): Note }
      type Mutation {
        create(text: String!): Note
        edit(id: ID!, text: String!): Note
        rename(id: ID!, text: String!): Renamed!
        attach(id: ID!, files: [File!]!): Note
      }
    `,
    resolvers: {
      Note: { length: ({ text }) => text.length, words: ({ text }) => text.split(' ') },
      Query: {
        notes: (_, __, context) => notes.filter(({ user }) => user === userOf(context)),
        note: (_, { id }) => find(id),
      },
      Mutation: {
        create: (_, { text }, context) =>
          save({ id: `n${notes.length + 1}`, user: userOf(context) }, text, `create ${text}`),
        edit: (_, { id, text }) => save(find(id), text, `edit ${id} ${text}`),
        rename: (_, { id, text }) =>
          notes.some((note) => note.text === text)
            ? { __typename: 'Conflict', message: 'That text is taken.' }
            : { ...save(find(id), text, `rename ${id} ${text}`), __typename: 'Note' },
        async attach(_, { id, files }) {
          const texts = await Promise.all(files.map(async (file) => `${file.name}=${await file.text()}`));
          return save(find(id), texts.join(), `attach ${id} ${texts}`);
        },
      },
    },
  });
  return { schema, notes, ran };
}
