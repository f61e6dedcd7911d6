// src/main.jsx
import { createClient, createOutbox } from 'gqlbox/client';
import { GqlboxProvider, useMutation, useOutbox, useQuery } from 'gqlbox/react';
import { useState } from 'react';
import { createRoot } from 'react-dom/client';

const NOTES = '{ me { id } notes { id text } }';
const LOG_IN = 'mutation ($name: String!, $password: String!) { logIn(name: $name, password: $password) }';
const EDIT = 'mutation ($id: ID!, $text: String!) { editNote(id: $id, text: $text) { id text } }';

function Login() {
  const [logIn, { error }] = useMutation(LOG_IN);
  return (
    <form action={(form) => logIn({ variables: Object.fromEntries(form) })}>
      <input name="name" aria-label="Name" />
      <input name="password" type="password" aria-label="Password" />
      <button type="submit">Log in</button> {error?.message}
    </form>
  );
}

function Editor({ id, close }) {
  // The input copies its first data, so it waits for the server's. Offline it gets the cache's.
  const { data } = useQuery(NOTES, { fetchPolicy: 'network-first' });
  const [edit, { error }] = useMutation(EDIT);
  async function save(form) {
    const variables = { id, text: form.get('text') };
    const optimistic = { editNote: { __typename: 'Note', ...variables } };
    if (!(await edit({ variables, optimistic, offline: true })).error) close();
  }
  const note = data?.notes.find((each) => each.id === id);
  if (!note) return null;
  return (
    <form action={save}>
      <input name="text" defaultValue={note.text} aria-label="Text" />
      <button type="submit">Save</button> {error?.message}
    </form>
  );
}

function App() {
  const { data, error } = useQuery(NOTES);
  const [logOut] = useMutation('mutation { logOut }');
  const { entries, retry } = useOutbox();
  const [openId, setOpenId] = useState();
  if (!data) return <p>{error?.message ?? 'Loading…'}</p>;
  if (!data.me) return <Login />;
  return (
    <main>
      {data.notes.map(({ id, text }) => (
        <button type="button" key={id} onClick={() => setOpenId(id)}>
          {text}
        </button>
      ))}
      {openId && <Editor key={openId} id={openId} close={() => setOpenId()} />}
      {entries.map(({ id, error }) => (
        <button type="button" key={id} onClick={() => retry(id)}>
          Not saved yet. {error?.message}
        </button>
      ))}
      <button type="button" onClick={() => logOut()}>
        Log out
      </button>
    </main>
  );
}

const client = createClient({ url: '/graphql' });
createOutbox(client);
createRoot(document.getElementById('root')).render(
  <GqlboxProvider client={client}>
    <App />
  </GqlboxProvider>,
);
