/** The app's markup, which knows nothing of gqlbox. */

import { useState } from 'react';

const PAGE_SIZE = 5;

export const Button = (props) => <button type="button" {...props} />;

export const Search = ({ onChange }) => (
  <input type="search" onChange={(event) => onChange(event.target.value)} />
);

export const Pager = ({ total = 0, onChange }) => (
  <nav>
    {Array.from({ length: Math.ceil(total / PAGE_SIZE) }, (_, page) => page * PAGE_SIZE).map((skip) => (
      <Button key={skip} onClick={() => onChange(skip)}>
        {skip / PAGE_SIZE + 1}
      </Button>
    ))}
  </nav>
);

export const Unsent = ({ entries, onCancel }) =>
  entries.map(({ id, status }) => (
    <aside key={id} data-status={status}>
      An edit is {status}. <Button onClick={() => onCancel(id)}>Cancel</Button>
    </aside>
  ));

/** It keeps only what was typed, so every other field follows `values` as newer data arrives. */
function Form({ action, names, values = {}, onSubmit }) {
  const [edits, setEdits] = useState({});
  function submit(event) {
    event.preventDefault();
    onSubmit(edits);
    setEdits({});
  }
  return (
    <form name={action} onSubmit={submit}>
      {names.map((name) => (
        <input
          key={name}
          name={name}
          type={name === 'password' ? name : 'text'}
          value={edits[name] ?? values[name] ?? ''}
          onChange={(event) => setEdits({ ...edits, [name]: event.target.value })}
        />
      ))}
      <button type="submit">{action}</button>
    </form>
  );
}

export const LoginForm = (props) => <Form action="Log in" names={['username', 'password']} {...props} />;

export const CustomerForm = ({ customer, ...props }) => (
  <Form
    names={[...(customer ? [] : ['firstName']), 'lastName', 'emailAddress']}
    values={customer}
    {...props}
  />
);
