import { createClient, registerServiceWorker } from 'gqlbox/client';

registerServiceWorker('/sw.js');
const { data } = await createClient({ url: '/graphql' }).query('{ books { title } }');
document.querySelector('output').append(data.books.map(({ title }) => title).join());
