/** The README's complete app, from the packed package, on a server with a cookie login. */

import { createSchema } from 'graphql-yoga';
import { describe, expect, test } from 'vitest';
import { openInChromium, useApp } from '../apps/harness.js';

function serveNotes() {
  const notes = {
    ada: [{ id: '1', text: 'Milk' }],
    bob: [{ id: '2', text: 'Bread' }],
  };
  const userOf = ({ request }) => /user=(\w+)/.exec(request.headers.get('cookie') ?? '')?.[1];
  const cookies = new WeakMap<Request, string>();
  const schema = createSchema({
    typeDefs: `
      type User { id: ID! }
      type Note { id: ID!, text: String! }
      type Query { me: User, notes: [Note!]! }
      type Mutation {
        logIn(name: String!, password: String!): Boolean
        logOut: Boolean
        editNote(id: ID!, text: String!): Note
      }`,
    resolvers: {
      Query: {
        me: (_, __, context) => userOf(context) && { id: userOf(context) },
        notes: (_, __, context) => notes[userOf(context)] ?? [],
      },
      Mutation: {
        logIn: (_, { name }, { request }) => !!cookies.set(request, `user=${name}; HttpOnly`),
        logOut: (_, __, { request }) => !!cookies.set(request, 'user=; Max-Age=0'),
        editNote(_, { id, text }, context) {
          const note = notes[userOf(context)].find((each) => each.id === id);
          return Object.assign(note, { text });
        },
      },
    },
  });
  const setCookie = {
    onResponse: ({ request, response }) =>
      cookies.has(request) && void response.headers.set('set-cookie', cookies.get(request)),
  };
  return { notes, options: { schema, plugins: [setCookie] } };
}

describe('the notes app', () => {
  const app = useApp('notes');

  test('it keeps users apart, opens offline, and saves an offline edit', async () => {
    const { notes, options } = serveNotes();
    const origin = await app.serve('/', options);
    const { browser, tab } = await openInChromium(origin.url);
    const press = (name: string) => tab.getByRole('button', { name }).click();
    const shown = () => expect.poll(() => tab.locator('main > button').allTextContents());
    async function logIn(name: string) {
      await tab.getByLabel('Name').fill(name);
      await tab.getByLabel('Password').fill('open sesame');
      await press('Log in');
    }
    async function setOffline(isOffline: boolean) {
      origin.down = isOffline;
      await browser.setOffline(isOffline);
    }

    await tab.waitForFunction(() => navigator.serviceWorker.controller);
    await logIn('ada');
    await shown().toEqual(['Milk', 'Log out']);

    // A colleague's change, which the form must not overwrite with the cached text.
    notes.ada[0].text = 'Oat milk';
    await press('Milk');
    expect(await tab.getByLabel('Text').inputValue()).toBe('Oat milk');

    await setOffline(true);
    await tab.reload();
    await press('Oat milk');
    await tab.getByLabel('Text').fill('Tea');
    await press('Save');
    await shown().toEqual(['Tea', expect.stringMatching(/^Not saved yet/), 'Log out']);
    await tab.reload();
    await shown().toEqual(['Tea', expect.stringMatching(/^Not saved yet/), 'Log out']);

    await setOffline(false);
    await shown().toEqual(['Tea', 'Log out']);
    expect(notes.ada[0].text).toBe('Tea');

    await press('Log out');
    await logIn('bob');
    await shown().toEqual(['Bread', 'Log out']);
    await setOffline(true);
    await tab.reload();
    await shown().toEqual(['Bread', 'Log out']);
  });
});
