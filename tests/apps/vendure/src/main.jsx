// src/main.jsx
import { createClient, createOutbox } from 'gqlbox/client';
import { GqlboxProvider, useMutation, useOutbox, useQuery } from 'gqlbox/react';
import { useState } from 'react';
import { createRoot } from 'react-dom/client';
import { COUNT, CREATE, CUSTOMER, DELETE, LIST, LOG_IN, LOG_OUT, ME, UPDATE } from './operations.js';
import { Button, CustomerForm, LoginForm, Pager, Search, Unsent } from './views.jsx';

const client = createClient({ url: '/admin-api' });
createOutbox(client);

function App() {
  const { data, loading } = useQuery(ME);
  const [logIn] = useMutation(LOG_IN);
  const [logOut] = useMutation(LOG_OUT);
  const { entries, cancel } = useOutbox();
  if (loading) return 'Loading…';
  if (!data?.me) return <LoginForm onSubmit={(variables) => logIn({ variables })} />;
  return (
    <main>
      <h1>{data.me.identifier}</h1>
      <Button onClick={() => logOut()}>Log out</Button>
      <Unsent entries={entries} onCancel={cancel} />
      <Customers />
    </main>
  );
}

function Customers() {
  const [variables, setVariables] = useState({ search: '', skip: 0 });
  const [editing, setEditing] = useState();
  const { data, error } = useQuery(LIST, { variables });
  const count = useQuery(COUNT).data?.customers.totalItems;
  const [create] = useMutation(CREATE);
  const [remove] = useMutation(DELETE);
  return (
    <>
      <h2>{count} customers</h2>
      <Search onChange={(search) => setVariables({ search, skip: 0 })} />
      {error && <p role="alert">{error.message}</p>}
      {data?.customers.items.map(({ id, lastName }) => (
        <li key={id}>
          <Button onClick={() => setEditing(id)}>{lastName}</Button>
          <Button onClick={() => remove({ variables: { id } })}>Delete</Button>
        </li>
      ))}
      <Pager total={data?.customers.totalItems} onChange={(skip) => setVariables({ ...variables, skip })} />
      <CustomerForm action="Add" onSubmit={(input) => create({ variables: { input } })} />
      {editing && <Editor id={editing} />}
    </>
  );
}

function Editor({ id }) {
  const customer = useQuery(CUSTOMER, { variables: { id } }).data?.customer;
  const [update] = useMutation(UPDATE, { offline: true });
  const save = (edits) =>
    update({
      variables: { input: { id, ...edits } },
      optimistic: { updateCustomer: { __typename: 'Customer', id, ...edits } },
    });
  return customer && <CustomerForm key={id} action="Save" customer={customer} onSubmit={save} />;
}

createRoot(document.getElementById('root')).render(
  <GqlboxProvider client={client}>
    <App />
  </GqlboxProvider>,
);
