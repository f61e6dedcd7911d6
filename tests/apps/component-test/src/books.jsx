import { useMutation, useQuery } from 'gqlbox/react';

export function Books() {
  const { data, error } = useQuery('query Books { books { id title } }');
  const [rename] = useMutation(
    'mutation Rename($id: ID!) { rename(id: $id, title: "Sanditon") { id title } }',
  );
  if (error) return <p role="alert">{error.message}</p>;
  return data?.books.map(({ id, title }) => (
    <button key={id} type="button" onClick={() => rename({ variables: { id } })}>
      {title}
    </button>
  ));
}
